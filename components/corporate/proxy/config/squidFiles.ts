import { ConsumerIdentity } from "../../rules/policyArgs";
import { parseRule } from "../../rules/rule";
import { configDirectory } from "../podLayout";
import { TlsMode } from "../squidProxyOptions";
import { definePolicyAcls } from "./conditions";
import { errorPages } from "./errorPages";
import { passwordHelper, serverNameHelper } from "./helpers";
import { textOf, type Settings } from "./settings";
import { squidConf } from "./squidConf";

/** A ConfigMap holds 1 MiB. */
const largestAclFile = 900_000;

export const aclFileName = (index: number) => `acls-${index}.conf`;

/** Squid's files that hold no secret: `main` for one ConfigMap, and each of `acls` for another. */
export function squidFiles(settings: Settings): { main: Record<string, string>; acls: string[] } {
  const { tls, identity } = settings;
  const { names, lines } = definePolicyAcls(settings.policy, {
    exempt: (tls.exempt ?? []).map(parseRule),
    notTls: (tls.notTls ?? []).map(parseRule),
  });
  const acls = split(lines);
  const main = {
    "squid.conf": squidConf(
      settings,
      names,
      acls.map((_, index) => aclFileName(index)),
    ),
    ...errorPages(settings.contact),
    ...(identity === ConsumerIdentity.Password && { "password.pl": passwordHelper }),
    ...(tls.mode !== TlsMode.Tunnel && { "server-name.pl": serverNameHelper }),
    ...(tls.trustedCertificates !== undefined && { "trusted.crt": tls.trustedCertificates }),
  };
  return { main, acls };
}

export function squidArguments(workers: number): string[] {
  return [workers > 1 ? "--foreground" : "-N", "-d1", "-f", `${configDirectory}/squid.conf`];
}

export const gateArguments = ["-db", "-f", `${configDirectory}/haproxy.cfg`];

function split(lines: string[]): string[] {
  const files: string[][] = [[]];
  let size = 0;
  for (const line of lines) {
    size += line.length + 1;
    if (size > largestAclFile) {
      files.push([]);
      size = line.length + 1;
    }
    files.at(-1)?.push(line);
  }
  return files.map((file) => textOf(file));
}
