import { isIP } from "node:net";
import { run } from "./run";

/** Writes `<file>.crt` and `<file>.key`. Without `issuer`, the path of another such pair, it is its own CA. */
export async function createCertificate(
  file: string,
  { subject, names = [], issuer }: { subject: string; names?: string[]; issuer?: string },
): Promise<void> {
  const alternatives = names.map((name) => `${isIP(name) ? "IP" : "DNS"}:${name}`).join(",");
  const extensions = [
    ...(alternatives ? [`subjectAltName=${alternatives}`] : []),
    `basicConstraints=critical,CA:${issuer ? "FALSE" : "TRUE"}`,
    `keyUsage=critical,digitalSignature${issuer ? "" : ",keyCertSign,cRLSign"}`,
  ];
  await run([
    ..."openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650".split(" "),
    ...["-subj", `/CN=${subject}`, "-keyout", `${file}.key`, "-out", `${file}.crt`],
    ...extensions.flatMap((extension) => ["-addext", extension]),
    ...(issuer ? ["-CA", `${issuer}.crt`, "-CAkey", `${issuer}.key`] : []),
  ]);
}
