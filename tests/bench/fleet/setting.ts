import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { lab, run } from "../../lab";
import { checkoutDir } from "../../lab/support/folders";

export const commandLine = join(checkoutDir, "dist/fleet/cli/main.js");

export const namesOf = (stem: string, amount: number) =>
  Array.from({ length: amount }, (_, n) => `${stem}-${n}`);

/** What every measured workload has: the package's defaults, so an endpoint, its policies and the injection. */
export const sharedConfig = {
  cluster: lab.workload.cluster,
  subnetId: lab.workload.endpointSubnetId,
  createNamespaces: true,
  nodeImage: lab.images.node,
  waive: ["azure-npm"],
};

export const envOf = (account = lab.workload) => ({ ...process.env, ...account.env });

export function writeFleet(definition): string {
  const file = join(mkdtempSync(join(tmpdir(), "bench-")), "fleet.yaml");
  const defaults = { inheritEnv: ["ARM_*"], ...definition.defaults };
  writeFileSync(file, stringify({ version: 1, ...definition, defaults }, { aliasDuplicateObjects: false }));
  return file;
}

export function writeStackConfig(project: string, stack: string, config: object): void {
  const entries = Object.entries({ side: "workload", ...config }).map(([key, value]) => [
    `aks-private-egress:${key}`,
    value,
  ]);
  writeFileSync(join(project, `Pulumi.${stack}.yaml`), stringify({ config: Object.fromEntries(entries) }));
}

/** Returns the alias of a proxy that approves the workload subscription by itself. */
export async function deployProxy(): Promise<string> {
  const corporate = {
    cluster: lab.corporate.cluster,
    natSubnetName: lab.corporate.natSubnetName,
    consumers: { vendor: { subscriptionIds: [lab.workload.subscriptionId] } },
    proxy: { image: { name: lab.images.squid }, replicas: 1 },
  };
  const file = writeFleet({ tenants: { proxy: { corporate } } });
  const printed = await run(["node", commandLine, "up", "-f", file, "--json"], { env: envOf(lab.corporate) });
  return JSON.parse(printed).tenants[0].outputs.alias;
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export const spread = (values: number[]) =>
  `${median(values).toFixed(2)} s (${Math.min(...values).toFixed(2)}–${Math.max(...values).toFixed(2)})`;
