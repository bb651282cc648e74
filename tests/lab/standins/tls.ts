import { execFile } from "node:child_process";
import { generateKeyPair, X509Certificate } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Doc } from "../azure/arm/documents";
import { localProvider, type LocalResource } from "./localProvider";

const hour = 3_600_000;
const keyUsages = {
  digital_signature: "digitalSignature",
  content_commitment: "nonRepudiation",
  key_encipherment: "keyEncipherment",
  data_encipherment: "dataEncipherment",
  key_agreement: "keyAgreement",
  cert_signing: "keyCertSign",
  crl_signing: "cRLSign",
};
const extendedUsages = {
  server_auth: "serverAuth",
  client_auth: "clientAuth",
  any_extended: "anyExtendedKeyUsage",
};
const subjectParts = {
  country: "C",
  province: "ST",
  locality: "L",
  organization: "O",
  organizationalUnit: "OU",
  commonName: "CN",
};

/** Runs OpenSSL in a folder that holds `files`, and gives what it printed. */
async function openssl(args: string[], files: Record<string, string>): Promise<string> {
  const cwd = await mkdtemp(join(tmpdir(), "lab-tls-"));
  try {
    for (const [name, text] of Object.entries(files)) await writeFile(join(cwd, name), text);
    return (await promisify(execFile)("openssl", args, { cwd })).stdout;
  } finally {
    await rm(cwd, { recursive: true });
  }
}

async function makeKey({ algorithm, rsaBits = 2048, ecdsaCurve = "P224" }: Doc) {
  const type = { RSA: "rsa", ECDSA: "ec", ED25519: "ed25519" }[algorithm];
  if (!type) throw new Error(`algorithm must be RSA, ECDSA or ED25519, not ${algorithm}`);
  const options = { modulusLength: rsaBits, namedCurve: ecdsaCurve.replace("P", "P-") };
  const { privateKey, publicKey } = await promisify(generateKeyPair)(type, options);
  return {
    privateKeyPem: privateKey.export({
      format: "pem",
      type: { rsa: "pkcs1", ec: "sec1", ed25519: "pkcs8" }[type],
    }),
    privateKeyPemPkcs8: privateKey.export({ format: "pem", type: "pkcs8" }),
    publicKeyPem: publicKey.export({ format: "pem", type: "spki" }),
  };
}

function makeRequest({ privateKeyPem, subject = {}, dnsNames = [], ipAddresses = [] }: Doc): Promise<string> {
  const parts = Object.entries(subjectParts).filter(([key]) => subject[key]);
  const name = parts.map(([key, short]) => `${short}=${subject[key].replace(/[/+\\]/g, "\\$&")}`).join("/");
  const others = [...dnsNames.map((one) => `DNS:${one}`), ...ipAddresses.map((one) => `IP:${one}`)];
  const extension = others.length > 0 ? ["-addext", `subjectAltName=${others}`] : [];
  return openssl(["req", "-new", "-key", "key", "-utf8", "-subj", `/${name}`, ...extension], {
    key: privateKeyPem,
  });
}

/** OpenSSL counts in days, so the validity is rounded up to a whole one. */
async function sign(inputs: Doc, signer: string[], files: Record<string, string>) {
  const { allowedUses, isCaCertificate = false, validityPeriodHours } = inputs;
  const unheardOf = allowedUses.find((use) => !(use in keyUsages || use in extendedUsages));
  if (unheardOf) throw new Error(`allowedUses: ${unheardOf} is not a use`);
  const line = (name: string, table: Doc) => {
    const values = allowedUses.flatMap((use) => table[use] ?? []);
    return values.length > 0 ? `${name}=${values}\n` : "";
  };
  const constraints = `basicConstraints=critical,CA:${isCaCertificate}\n`;
  const extensions = constraints + line("keyUsage", keyUsages) + line("extendedKeyUsage", extendedUsages);
  const days = String(Math.ceil(validityPeriodHours / 24));
  const args = [
    "x509",
    "-req",
    "-in",
    "request",
    "-days",
    days,
    "-copy_extensions",
    "copy",
    "-extfile",
    "extensions",
  ];
  const certPem = await openssl([...args, ...signer], { ...files, extensions });
  const { validFrom, validTo } = new X509Certificate(certPem);
  const [validityStartTime, validityEndTime] = [validFrom, validTo].map((time) =>
    new Date(time).toISOString(),
  );
  return { certPem, validityStartTime, validityEndTime, readyForRenewal: false };
}

const certificate = (make: LocalResource["make"]): LocalResource => ({
  outputs: ["certPem", "validityStartTime", "validityEndTime", "readyForRenewal"],
  make,
  isDue: ({ validityEndTime, earlyRenewalHours = 0 }) =>
    Date.parse(validityEndTime) - earlyRenewalHours * hour <= Date.now(),
});

export const tlsProvider = localProvider("5.6.1", {
  PrivateKey: { outputs: ["privateKeyPem", "privateKeyPemPkcs8", "publicKeyPem"], make: makeKey },
  CertRequest: {
    outputs: ["certRequestPem"],
    make: async (inputs) => ({ certRequestPem: await makeRequest(inputs) }),
  },
  SelfSignedCert: certificate(async (inputs) =>
    sign(inputs, ["-key", "key"], { request: await makeRequest(inputs), key: inputs.privateKeyPem }),
  ),
  LocallySignedCert: certificate((inputs) =>
    sign(inputs, ["-CA", "ca", "-CAkey", "key"], {
      request: inputs.certRequestPem,
      ca: inputs.caCertPem,
      key: inputs.caPrivateKeyPem,
    }),
  ),
});
