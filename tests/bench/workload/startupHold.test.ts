import { deployment } from "../../e2e/workload/deployment";
import { lab, podManifest } from "../../lab";

const rounds = 15;
const cluster = lab.workload;
const variants = { "without-hold": false, "with-hold": true };

/** Seconds from creating a pod to its container's first act, by the clock that the lab's machines share. */
async function secondsToStart(namespace, name) {
  const container = { command: ["date", "+%s%3N"] };
  const created = Date.now();
  await cluster.apply(podManifest({ namespace, name, container }));
  await cluster.kubectl(
    "wait",
    "-n",
    namespace,
    `pod/${name}`,
    "--for=jsonpath={.status.phase}=Succeeded",
    "--timeout=120s",
  );
  return (Number(await cluster.pod(namespace, name).logs()) - created) / 1000;
}

it("measures what the startup hold adds to a pod's start", async () => {
  const policyOf = ([name, enabled]) => {
    const target = { cluster: cluster.cluster, proxyAddress: "10.2.128.60", nodeImage: lab.images.node };
    return [
      name,
      ["EgressPolicy", { ...target, namespaces: [name], createNamespaces: true, startupHold: { enabled } }],
    ];
  };
  const { stack, up } = await deployment(cluster, Object.fromEntries(Object.entries(variants).map(policyOf)));
  const namespaces = Object.keys(variants);
  try {
    await up();
    const samples = namespaces.map(() => []);
    for (let round = 0; round < rounds; round++) {
      for (const [index, namespace] of namespaces.entries())
        samples[index].push(await secondsToStart(namespace, `pod-${round}`));
    }
    const [without, held] = samples.map((seconds) => seconds.sort((a, b) => a - b));
    const row = (seconds) => ({
      median: +seconds[rounds >> 1].toFixed(2),
      slowest: +seconds.at(-1).toFixed(2),
    });
    console.table({ "without the hold (s)": row(without), "with the hold (s)": row(held) });
  } finally {
    await stack.destroy();
    await cluster.deleteNamespace(...namespaces);
  }
});
