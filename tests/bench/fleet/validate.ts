import { guidOf } from "../../lab/azure/accounts";
import { lab, run } from "../../lab";
import { commandLine, namesOf, secondsOf, sharedConfig, spread, writeFleet } from "./setting";

/** The whole command, from the start of its process, on 1,000 workloads and the proxy that lists them all. */
export async function measureValidate(runs: number): Promise<void> {
  const names = namesOf("customer", 1000);
  const consumerOf = (name: string) => ({
    subscriptionIds: [guidOf(name)],
    approval: "nextUpdate",
    allow: [`api.${name}.example.com`, `*.${name}.example.org`],
  });
  const workloadOf = (name: string) => ({
    env: { ARM_SUBSCRIPTION_ID: guidOf(name), ARM_CLIENT_SECRET: { fromFile: `${name}.secret` } },
    workload: { namespaces: [name] },
  });
  const each = (make) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const corporate = {
    cluster: lab.corporate.cluster,
    natSubnetName: lab.corporate.natSubnetName,
    identity: "password",
    privateLink: { visibility: ["*"] },
    consumers: each(consumerOf),
  };
  const file = writeFleet({
    defaults: { proxy: "proxy", addressRange: "10.2.128.0/22", workload: sharedConfig },
    tenants: { proxy: { corporate }, ...each(workloadOf) },
  });

  const times: number[] = [];
  for (let round = 0; round < runs; round++) {
    times.push(await secondsOf(() => run(["node", commandLine, "validate", "-f", file])));
  }
  console.log(`\nvalidate, 1,000 tenants and their proxy: ${spread(times)}`);
}
