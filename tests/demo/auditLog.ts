import { lab } from "../lab";

/** The audit lines of all the proxy's pods, oldest first. */
export async function auditLines(namespace: string): Promise<string[]> {
  const logs = ["logs", "--selector=app.kubernetes.io/component=proxy", "--container=squid", "--tail=-1"];
  const text = await lab.corporate.kubectl(...logs, "--namespace", namespace);
  const lines = text.split("\n").filter((line) => line.startsWith("{"));
  return lines.sort((one, other) => JSON.parse(one).time.localeCompare(JSON.parse(other).time));
}
