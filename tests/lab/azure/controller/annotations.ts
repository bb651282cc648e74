import { isIP, isIPv4 } from "node:net";
import type { Doc } from "../arm/documents";

/** How Azure's Service controller reads a Service, with its quirks and the words of its errors. */

const prefix = "service.beta.kubernetes.io/";
const read = (service: Doc, name: string): string | undefined =>
  service.metadata.annotations?.[prefix + name];
const isOn = (service: Doc, name: string) => read(service, name)?.trim().toLowerCase() === "true";
/** Only spaces separate: a comma or a line break stays inside its word. */
const wordsOf = (text = "") =>
  text
    .trim()
    .split(" ")
    .map((word) => word.trim())
    .filter(Boolean);

function wholeNumber(service: Doc, name: string, fallback: number): number {
  const text = read(service, name)?.trim();
  if (text !== undefined && !/^[+-]?\d+$/.test(text)) throw new Error(`${name} value must be a whole number`);
  return text === undefined ? fallback : Number(text);
}

export function frontendSettings(service: Doc) {
  const idleTimeoutInMinutes = wholeNumber(service, "azure-load-balancer-tcp-idle-timeout", 4);
  if (idleTimeoutInMinutes < 4 || idleTimeoutInMinutes > 100) {
    throw new Error("idle timeout value must be a whole number representing minutes between 4 and 100");
  }
  if (read(service, "azure-allowed-ip-ranges") && service.spec.loadBalancerSourceRanges?.length) {
    throw new Error(
      "cannot set both spec.loadBalancerSourceRanges and the annotation azure-allowed-ip-ranges",
    );
  }
  return {
    isInternal: read(service, "azure-load-balancer-internal") === "true",
    subnetName: read(service, "azure-load-balancer-internal-subnet")?.trim() || undefined,
    address: read(service, "azure-load-balancer-ipv4") || service.spec.loadBalancerIP,
    isFloating: !isOn(service, "azure-disable-load-balancer-floating-ip"),
    enableTcpReset: !isOn(service, "azure-load-balancer-disable-tcp-reset"),
    idleTimeoutInMinutes,
  };
}

export const wantsLink = (service: Doc) => isOn(service, "azure-pls-create");
export const linkGroupName = (service: Doc) => read(service, "azure-pls-resource-group")?.trim() || undefined;

/** Whether it says more than a Service may that shares another's private link service. */
export const configuresLink = (service: Doc) =>
  Object.keys(service.metadata.annotations).some((key) =>
    /\/azure-pls-(?!create$|resource-group$)/.test(key),
  );

export function linkSettings(service: Doc) {
  const count = wholeNumber(service, "azure-pls-ip-configuration-ip-address-count", 1);
  if (count < 1) throw new Error(`minimum number of private link service ipConfig is 1, ${count} provided`);
  if (count > 8) throw new Error(`maximum number of private link service ipConfig is 8, ${count} provided`);
  const addresses = [...new Set(wordsOf(read(service, "azure-pls-ip-configuration-ip-address")))];
  for (const address of addresses) {
    if (!isIP(address)) throw new Error(`${address} is not a valid IP address`);
    if (!isIPv4(address))
      throw new Error(`private link service ip config only supports IPv4, ${address} provided`);
  }
  if (count < addresses.length) {
    throw new Error(
      `ipConfigCount(${count}) must be no smaller than number of static IPs specified(${addresses.length})`,
    );
  }
  const visibility = wordsOf(read(service, "azure-pls-visibility"));
  const natSubnet = read(service, "azure-pls-ip-configuration-subnet");
  return {
    name: read(service, "azure-pls-name")?.trim(),
    subnetName: natSubnet?.trim() ? natSubnet : frontendSettings(service).subnetName,
    count,
    addresses,
    fqdns: wordsOf(read(service, "azure-pls-fqdns")),
    enableProxyProtocol: isOn(service, "azure-pls-proxy-protocol"),
    visibility: visibility.includes("*") ? ["*"] : visibility,
    autoApproval: wordsOf(read(service, "azure-pls-auto-approval")),
  };
}

export function probeFor(service: Doc, port: Doc) {
  const own = (suffix: string) => `port_${port.port}_health-probe_${suffix}`;
  const shared = (suffix: string) => `azure-load-balancer-health-probe-${suffix}`;
  const number = (suffix: string, fallback: number) =>
    wholeNumber(service, own(suffix), wholeNumber(service, shared(suffix), fallback));
  const [intervalInSeconds, numberOfProbes] = [number("interval", 5), number("num-of-probe", 2)];
  if (intervalInSeconds < 5) throw new Error("the minimum value of the probe interval is 5");
  if (numberOfProbes < 2) throw new Error("the minimum value of num-of-probe is 2");
  if (intervalInSeconds * numberOfProbes >= 120) throw new Error("total probe should be less than 120");
  const timing = { intervalInSeconds, numberOfProbes };

  const usesHeader = wantsLink(service) && isOn(service, "azure-pls-proxy-protocol");
  if (service.spec.externalTrafficPolicy === "Local" && !usesHeader) {
    return { ...timing, protocol: "Http", port: service.spec.healthCheckNodePort, requestPath: "/healthz" };
  }
  const asked = read(service, own("protocol")) ?? port.appProtocol ?? read(service, shared("protocol"));
  const protocol = { http: "Http", https: "Https" }[asked?.trim().toLowerCase()] ?? "Tcp";
  const chosen = read(service, own("port"))?.trim() ?? String(port.port);
  const named = service.spec.ports.find((one: Doc) => one.name === chosen || String(one.port) === chosen);
  const requestPath = read(service, own("request-path")) ?? read(service, shared("request-path")) ?? "/";
  const target = named ? (named.nodePort ?? 0) : Number(chosen);
  return { ...timing, protocol, port: target, requestPath: protocol === "Tcp" ? undefined : requestPath };
}
