import { expect } from "chai";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { allowedUrl, deniedUrl, labProxy } from "../demo/configs";
import { lab, run, setConfig } from "../lab";
import { checkoutDir } from "../lab/support/folders";

const { corporate, workload } = lab;
const backend = "packaging";
const prepared = (...path) => join(lab.preparedDir("packaging"), ...path);
const pluginDir = join(checkoutDir, "plugin");

async function expectProxiedTraffic(namespace) {
  const pod = await workload.runPod({ namespace });
  const curl = (...args) => pod.exec("curl", "-sS", "--max-time", "10", ...args);
  expect(JSON.parse((await curl(allowedUrl)).stdout).address).to.equal(corporate.publicAddress);
  expect((await curl(deniedUrl)).stderr).to.contain("403");
  await pod.delete();
}

describe("the package, outside its checkout", () => {
  const stacks = [];
  let proxy;

  async function up(tenant, workDir, config = {}) {
    const stack = await lab.stack({ tenant, workDir, name: "dev", backend });
    stacks.unshift(stack);
    await setConfig(stack, config);
    return (await stack.up()).outputs;
  }

  async function newProject(tenant, side, answers) {
    const cwd = prepared(`new-${side}`);
    mkdirSync(cwd);
    const settings = Object.entries(answers).flatMap(([key, value]) => ["--config", `${key}=${value}`]);
    const npm = { npm_config_offline: "true", npm_config_ignore_scripts: "true" };
    const env = { ...process.env, ...lab.backend(backend), ...tenant.env, ...npm };
    const template = prepared("templates", side);
    await run(["pulumi", "new", template, "--yes", "--name", `my-${side}`, "--stack", "dev", ...settings], {
      cwd,
      env,
    });
    return cwd;
  }

  after(async () => {
    const [last] = stacks.splice(-1);
    await Promise.all(stacks.map((stack) => stack.destroy()));
    await last?.destroy();
    await workload.kubectl(
      "delete",
      "namespace",
      "from-template",
      "from-yaml",
      "--ignore-not-found",
      "--wait=false",
    );
  });

  it("packs compiled code, templates and the Dockerfile, and nothing else", () => {
    const files = JSON.parse(readFileSync(prepared("files.json"), "utf8"));
    const wanted =
      /^(dist\/.*\.(c?js|d\.c?ts)|stacks\/templates\/.*|images\/.*|fleet\/fleet\.schema\.json|README\.md|LICENSE|package\.json)$/;
    expect(files.filter((file) => !wanted.test(file))).to.deep.equal([]);
    expect(files).to.include.members(["dist/index.js", "dist/index.d.ts", "dist/fleet/cli/main.js"]);
  });

  it("deploys the corporate template, with the package from its tarball", async () => {
    const project = await newProject(corporate, "corporate", {
      cluster: `${corporate.resourceGroupName}/${corporate.cluster.name}`,
      consumer: "acme",
      consumerSubscriptionId: workload.subscriptionId,
      allow: "www.example.com, api.example.com",
    });
    proxy = await up(corporate, project, { proxy: labProxy });
    expect(proxy.handoff.secret).to.equal(false);
    expect(await run(["node_modules/.bin/aks-private-egress", "--help"], { cwd: project })).to.contain(
      "validate",
    );
  });

  it("deploys the workload template from the pasted hand-off, and traffic flows", async () => {
    const project = await newProject(workload, "workload", {
      proxy: proxy.handoff.value,
      cluster: `${workload.resourceGroupName}/${workload.cluster.name}`,
      subnetId: workload.endpointSubnetId,
      namespace: "from-template",
    });
    await up(workload, project, { nodeImage: lab.images.node });
    await expectProxiedTraffic("from-template");
  });

  it("deploys a type-checked TypeScript program, with the package from a git URL", async () => {
    const project = prepared("from-git");
    const args = JSON.stringify({ alias: proxy.alias.value, subnetId: workload.endpointSubnetId });
    const compilerOptions = {
      strict: true,
      skipLibCheck: true,
      target: "ES2022",
      module: "commonjs",
      moduleResolution: "node",
    };
    writeFileSync(join(project, "Pulumi.yaml"), stringify({ name: "from-git", runtime: "nodejs" }));
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    writeFileSync(
      join(project, "index.ts"),
      `import { ProxyEndpoint } from "aks-private-egress";
       import { Fleet } from "aks-private-egress/fleet";
       export const status = new ProxyEndpoint("git", ${args}).connectionStatus;
       export const fleet: string = Fleet.name;`,
    );
    const outputs = await up(workload, project);
    expect([outputs.status.value, outputs.fleet.value]).to.deep.equal(["Approved", "Fleet"]);
  });

  it("gives its schema to `pulumi package get-schema`", async () => {
    const schema = JSON.parse(
      await run(["pulumi", "package", "get-schema", pluginDir], { cwd: lab.project() }),
    );
    expect(schema.resources).to.include.keys("aks-private-egress:index:CorporateProxy");
  });

  it("deploys a component from a Pulumi YAML program, and traffic flows", async () => {
    const properties = {
      alias: proxy.alias.value,
      cluster: workload.cluster,
      subnetId: workload.endpointSubnetId,
      namespaces: ["from-yaml"],
      createNamespaces: true,
      nodeImage: lab.images.node,
    };
    const program = {
      name: "from-yaml",
      runtime: "yaml",
      packages: { "aks-private-egress": pluginDir },
      resources: { egress: { type: "aks-private-egress:index:WorkloadEgress", properties } },
      outputs: { status: "${egress.connectionStatus}" },
    };
    const outputs = await up(workload, lab.project({ "Pulumi.yaml": stringify(program) }));
    expect(outputs.status.value).to.equal("Approved");
    await expectProxiedTraffic("from-yaml");
  });
});
