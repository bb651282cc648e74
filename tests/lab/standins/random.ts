import { execFile } from "node:child_process";
import { randomBytes, randomInt, randomUUID } from "node:crypto";
import { promisify } from "node:util";
import type { Doc } from "../azure/arm/documents";
import { localProvider } from "./localProvider";

const letters = "abcdefghijklmnopqrstuvwxyz";
const pick = (alphabet: string, count: number) =>
  Array.from({ length: count }, () => alphabet[randomInt(alphabet.length)]);

function randomText(inputs: Doc): string {
  const classes: [boolean | undefined, number | undefined, string][] = [
    [inputs.lower, inputs.minLower, letters],
    [inputs.upper, inputs.minUpper, letters.toUpperCase()],
    [inputs.numeric ?? inputs.number, inputs.minNumeric, "0123456789"],
    [inputs.special, inputs.minSpecial, inputs.overrideSpecial ?? "!@#$%&*()-_=+[]{}<>:?"],
  ];
  const required = classes.flatMap(([, least = 0, alphabet]) => pick(alphabet, least));
  if (!(inputs.length >= Math.max(1, required.length)))
    throw new Error("length is below the sum of the minimums");
  const alphabet = classes.map(([isUsed = true, , characters]) => (isUsed ? characters : "")).join("");
  const characters = pick(alphabet, inputs.length - required.length);
  for (const character of required) characters.splice(randomInt(characters.length + 1), 0, character);
  return characters.join("");
}

/** Node has no bcrypt; the C library has, and Perl is the shortest way to it. */
async function bcrypt(password: string): Promise<string> {
  const env = { PATH: process.env.PATH, PASSWORD: password, SALT: `$2a$10$${pick(letters, 21).join("")}e` };
  return (await promisify(execFile)("perl", ["-e", "print crypt($ENV{PASSWORD}, $ENV{SALT})"], { env }))
    .stdout;
}

export const randomProvider = localProvider("4.21.6", {
  RandomString: { outputs: ["result"], make: (inputs) => ({ result: randomText(inputs) }) },
  RandomUuid: { outputs: ["result"], make: () => ({ result: randomUUID() }) },
  RandomPassword: {
    outputs: ["result", "bcryptHash"],
    async make(inputs) {
      const result = randomText(inputs);
      return { result, bcryptHash: await bcrypt(result) };
    },
  },
  RandomBytes: {
    outputs: ["base64", "hex"],
    make({ length }) {
      const bytes = randomBytes(length);
      return { base64: bytes.toString("base64"), hex: bytes.toString("hex") };
    },
  },
});
