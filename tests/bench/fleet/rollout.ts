import assert from "node:assert";
import { azure, attempt, lab, run } from "../../lab";
import {
  commandLine,
  envOf,
  namesOf,
  secondsOf,
  sharedConfig,
  writeFleet,
  writeStackConfig,
} from "./setting";

const readMs = 200;
/** As on a Cilium cluster. The hold runs pods for each tenant, which in the lab would share the driver's cores. */
const config = { ...sharedConfig, policy: { startupHold: { enabled: false } } };
const reportMemory =
  'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

/** The first `up` of new tenants, each a whole workload stack, one after another and as a fleet. */
export async function measureRollout(
  alias: string,
  { fleets, loops, concurrency, endpointSeconds },
): Promise<void> {
  await azure.setLatency(readMs, { operation: "read" });
  await azure.setLatency(endpointSeconds * 1000, { operation: "write", id: "/privateEndpoints/" });
  console.log(`\nup, with ${endpointSeconds} s for each endpoint and ${readMs} ms for each read from Azure`);

  async function measure(label: string, size: number, deploy: () => Promise<string>) {
    const before = (await azure.connections(alias)).length;
    let remark = "";
    const seconds = await secondsOf(async () => (remark = await deploy()));
    assert.equal((await azure.connections(alias)).length - before, size);
    console.log(
      `  ${label} of ${size}: ${seconds.toFixed(1)} s, ${(seconds / size).toFixed(2)} s a tenant${remark}`,
    );
  }

  for (const size of loops.filter(Boolean)) {
    const names = namesOf(`loop${size}`, size);
    const cwd = lab.rootProject();
    for (const name of names) writeStackConfig(cwd, name, { ...config, alias, namespaces: [name] });
    const loop =
      'set -e; for s; do pulumi stack init "$s"; pulumi up --yes --skip-preview --stack "$s"; done';
    const env = { ...envOf(), ...lab.backend(`loop${size}`) };
    await measure("shell loop", size, () =>
      run(["sh", "-c", loop, "sh", ...names], { cwd, env }).then(() => ""),
    );
  }

  for (const [index, size] of fleets.filter(Boolean).entries()) {
    const tenants = namesOf(`fleet${size}`, size).map((name) => [name, { workload: { namespaces: [name] } }]);
    const file = writeFleet({
      rollout: { concurrency },
      defaults: { addressRange: `10.2.${129 + (index % 3)}.0/24`, workload: { ...config, alias } },
      tenants: Object.fromEntries(tenants),
    });
    const env = { ...envOf(), ...lab.backend(`fleet${size}`) };
    await measure(`fleet (${concurrency} at once)`, size, async () => {
      const { code, stdout, stderr } = await attempt(
        ["node", "--import", reportMemory, commandLine, "up", "-f", file],
        { env },
      );
      assert.equal(code, 0, stdout);
      const megabytes = Math.round(Number(/peak (\d+)/.exec(stderr)![1]) / 1024);
      return `, driver's peak memory ${megabytes} MB, ${stderr.match(/: retry /g)?.length ?? 0} retries`;
    });
  }
}
