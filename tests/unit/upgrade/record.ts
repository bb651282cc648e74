/** `npm run record`: adds what is new to released.txt. It never takes a line out. */
import { writeFileSync } from "node:fs";
import { currentSurface, released } from "./surface";

void currentSurface().then((current) => {
  const lines = [...new Set([...released.read(), ...current])].sort();
  writeFileSync(released.file, `${lines.join("\n")}\n`);
});
