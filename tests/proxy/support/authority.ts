import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createCertificate } from "../../lab/support/certificates";

export async function createAuthority(subject = "Corporate CA") {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "authority-"));
  await createCertificate(`${dir}/ca`, { subject });
  const [certificate, privateKey] = ["crt", "key"].map((kind) =>
    fs.readFileSync(`${dir}/ca.${kind}`, "utf8"),
  );
  fs.rmSync(dir, { recursive: true });
  return { certificate, privateKey };
}

/** Starts the proxy in a TLS mode. `authority` signs when inspecting, and stands in for the tls provider otherwise. */
export function startWithTls(world, authority, tls, args = {}, options = {}) {
  const made = { certPem: authority.certificate, privateKeyPem: authority.privateKey };
  return world.start(
    { image: { name: "squid-openssl" }, tls: { ...(tls.mode === "inspect" && authority), ...tls }, ...args },
    { ...options, generated: ({ type }) => (type.startsWith("tls:") ? made : {}) },
  );
}
