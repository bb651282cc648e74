import assert from "node:assert";
import { lab, run } from "../../lab";
import { envOf, median, secondsOf, sharedConfig, spread, writeStackConfig } from "./setting";

/** As in the project that `pulumi new typescript` makes. */
const compilerOptions = {
  strict: true,
  target: "es2020",
  module: "commonjs",
  moduleResolution: "node",
  sourceMap: true,
};

const isProvided = ({ type }) => /^(azure-native|kubernetes):/.test(type);
const pulumiIn = (cwd: string, ...args: string[]) =>
  run(["pulumi", "--non-interactive", ...args], { cwd, env: envOf() });

/** `pulumi preview` of a new stack: the package's program, and one that spells the same resources out. */
export async function measurePreview(alias: string, runs: number): Promise<void> {
  await lab.workload.createNamespace("previewed");
  const ours = lab.rootProject();
  writeStackConfig(ours, "previewed", { ...sharedConfig, alias, namespaces: ["previewed"] });
  await pulumiIn(ours, "stack", "init", "previewed");
  await pulumiIn(ours, "up", "--yes", "--skip-preview");
  const { resources } = JSON.parse(await pulumiIn(ours, "stack", "export", "--show-secrets")).deployment;
  await pulumiIn(ours, "destroy", "--yes", "--skip-preview");

  const plain = lab.project({
    "Pulumi.yaml": "name: spelled-out\nruntime: nodejs\n",
    "package.json": "{}",
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["index.ts"] }),
    "index.ts": spellOut(resources.filter(isProvided)),
  });
  await pulumiIn(plain, "stack", "init", "previewed");

  // This round also warms the file cache.
  const typesIn = async (project: string) => {
    const { steps } = JSON.parse(await pulumiIn(project, "preview", "--json"));
    return steps
      .map(({ newState }) => newState)
      .filter(isProvided)
      .map(({ type }) => type)
      .sort();
  };
  const types = await typesIn(ours);
  assert.deepEqual(await typesIn(plain), types);

  // Pulumi's ts-node keeps what it has compiled, and type-checks again only after an edit or on a new machine.
  const env = { ...envOf(), TS_NODE_CACHE: "false" };
  const [ourTimes, freshTimes, cachedTimes]: number[][] = [[], [], []];
  for (let round = 0; round < runs; round++) {
    ourTimes.push(await secondsOf(() => pulumiIn(ours, "preview")));
    freshTimes.push(
      await secondsOf(() => run(["pulumi", "--non-interactive", "preview"], { cwd: plain, env })),
    );
    cachedTimes.push(await secondsOf(() => pulumiIn(plain, "preview")));
  }
  const beside = (times: number[]) =>
    `${spread(times)}, ratio ${(median(ourTimes) / median(times)).toFixed(2)}`;
  console.log(`\npreview, ${types.length} resources\n  this package: ${spread(ourTimes)}`);
  console.log(`  spelled out, type-checked: ${beside(freshTimes)}`);
  console.log(`  spelled out, from ts-node's cache: ${beside(cachedTimes)}`);
}

/** The program that a user would write without the package. Made from deployed state, it cannot fall behind. */
function spellOut(resources): string {
  const plainly = (key: string, value) =>
    key.startsWith("__") ? undefined : value?.plaintext === undefined ? value : JSON.parse(value.plaintext);
  const statements = resources.map(({ type, urn, id, inputs, external }) => {
    const [provider, module, kind] = type.split(":");
    const isAzure = provider === "azure-native";
    const constructor = isAzure
      ? `azure.${module}.${kind}`
      : `k8s.${module.replace(/(\..*)?\//, ".")}.${kind}`;
    const name = JSON.stringify(urn.split("::").at(-1));
    if (external) return `${constructor}.get(${name}, ${JSON.stringify(id)}, { provider });`;
    return `new ${constructor}(${name}, ${JSON.stringify(inputs, plainly, 2)}${isAzure ? "" : ", { provider }"});`;
  });
  const { resourceGroupName, name: resourceName } = lab.workload.cluster;
  return `import * as azure from "@pulumi/azure-native";
import * as k8s from "@pulumi/kubernetes";

const credentials = azure.containerservice.listManagedClusterUserCredentialsOutput(${JSON.stringify({ resourceGroupName, resourceName })});
const kubeconfig = credentials.kubeconfigs[0].value.apply((text) => Buffer.from(text, "base64").toString());
const provider = new k8s.Provider("cluster", { kubeconfig });

${statements.join("\n\n")}
`;
}
