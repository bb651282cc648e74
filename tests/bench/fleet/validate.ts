import { guidOf } from "../../lab/azure/accounts";
import { lab, run } from "../../lab";
import { commandLine, namesOf, secondsOf, sharedConfig, spread, writeFleet } from "./setting";

/** The whole command, from the start of its process, on 1,000 workloads and the two proxies that list them. */
export async function measureValidate(runs: number): Promise<void> {
  const names = namesOf("customer", 1000);
  const consumerOf = (name: string) => ({
    subscriptionIds: [guidOf(name)],
    approval: "nextUpdate",
    allow: [`api.${name}.example.com`, `*.${name}.example.org`],
  });
  const proxyOf = (name: string) => `proxy-${Number(name.at(-1)) % 2}`;
  const workloadOf = (name: string) => ({
    proxy: proxyOf(name),
    env: { ARM_SUBSCRIPTION_ID: guidOf(name), ARM_CLIENT_SECRET: { fromFile: `${name}.secret` } },
    workload: { namespaces: [name] },
  });
  const each = (some: string[], make) => Object.fromEntries(some.map((name) => [name, make(name)]));
  const corporateOf = (proxy: string) => ({
    cluster: lab.corporate.cluster,
    natSubnetName: lab.corporate.natSubnetName,
    identity: "password",
    privateLink: { visibility: ["*"] },
    consumers: each(
      names.filter((name) => proxyOf(name) === proxy),
      consumerOf,
    ),
  });
  const file = writeFleet({
    defaults: { addressRange: "10.2.128.0/22", workload: sharedConfig },
    tenants: {
      ...each(namesOf("proxy", 2), (name) => ({ corporate: corporateOf(name) })),
      ...each(names, workloadOf),
    },
  });

  const times: number[] = [];
  for (let round = 0; round < runs; round++) {
    times.push(await secondsOf(() => run(["node", commandLine, "validate", "-f", file])));
  }
  console.log(`\nvalidate, 1,000 tenants and their two proxies: ${spread(times)}`);
}
