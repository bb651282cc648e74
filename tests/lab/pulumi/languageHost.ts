/**
 * Stands in for `pulumi-language-nodejs`, which is only a launcher: programs and plugins are run by the
 * `cmd/run` and `cmd/run-plugin` of the SDK that they have installed.
 */
import { spawn, type ChildProcess } from "node:child_process";
import { createRequire } from "node:module";
import path from "node:path";
import * as grpc from "@grpc/grpc-js";
import { LanguageRuntimeService } from "@pulumi/pulumi/proto/language_grpc_pb";
import * as language from "@pulumi/pulumi/proto/language_pb";
import { PluginInfo } from "@pulumi/pulumi/proto/plugin_pb";
import { Empty } from "google-protobuf/google/protobuf/empty_pb";

/** `runtime.options` of Pulumi.yaml. */
interface RuntimeOptions {
  typescript?: boolean;
  tsconfig?: string;
  nodeargs?: string;
  packagemanager?: string;
}

/** The SDK exits with this code when it has already reported the error. */
const alreadyReported = 32;

let engineAddress = process.argv.at(-1)!;
const children = new Set<ChildProcess>();

function track<T extends ChildProcess>(child: T): T {
  children.add(child);
  return child.on("exit", () => children.delete(child));
}

const optionsOf = (info: language.ProgramInfo): RuntimeOptions => info.getOptions()?.toJavaScript() ?? {};

/** Node's arguments and variables for one of the SDK's entry points. */
function launchOf(info: language.ProgramInfo, entryPoint: string) {
  const { typescript = true, tsconfig, nodeargs = "" } = optionsOf(info);
  const resolver = createRequire(path.join(info.getProgramDirectory(), "index.js"));
  const words = nodeargs.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return {
    args: [
      ...words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2")),
      resolver.resolve(`@pulumi/pulumi/cmd/${entryPoint}`),
    ],
    env: {
      ...process.env,
      ...(typescript ? { PULUMI_NODEJS_TYPESCRIPT: "true" } : {}),
      ...(tsconfig ? { PULUMI_NODEJS_TSCONFIG_PATH: tsconfig } : {}),
    },
  };
}

function run(
  { request }: grpc.ServerUnaryCall<language.RunRequest, language.RunResponse>,
  done: grpc.sendUnaryData<language.RunResponse>,
) {
  const info = request.getInfo()!;
  const response = new language.RunResponse();
  let launch;
  try {
    launch = launchOf(info, "run");
  } catch {
    return done(null, response.setError("The Pulumi SDK is not installed here. Run `pulumi install`."));
  }
  const flags = Object.entries({
    monitor: request.getMonitorAddress(),
    engine: engineAddress,
    organization: request.getOrganization(),
    project: request.getProject(),
    "root-directory": info.getRootDirectory(),
    stack: request.getStack(),
    pwd: request.getPwd(),
    parallel: String(request.getParallel()),
  }).flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
  if (request.getDryrun()) flags.push("--dry-run");
  const args = [...launch.args, ...flags, info.getEntryPoint() || ".", ...request.getArgsList()];
  const env = {
    ...launch.env,
    PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().toArray())),
    PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
  };
  const cwd = info.getProgramDirectory();
  track(spawn(process.execPath, args, { cwd, env, stdio: ["ignore", "inherit", "inherit"] })).on(
    "exit",
    (code, signal) => {
      if (code === alreadyReported) response.setBail(true);
      else if (code !== 0) response.setError(`Program exited with non-zero exit code: ${signal ?? code}`);
      done(null, response);
    },
  );
}

function runPlugin(call: grpc.ServerWritableStream<language.RunPluginRequest, language.RunPluginResponse>) {
  const { request } = call;
  const info = request.getInfo()!;
  const { args, env } = launchOf(info, "run-plugin");
  const given = request.getEnvList().map((variable) => variable.split(/=(.*)/s, 2));
  const child = track(
    spawn(process.execPath, [...args, info.getProgramDirectory(), ...request.getArgsList()], {
      cwd: request.getPwd() || info.getProgramDirectory(),
      env: { ...env, ...Object.fromEntries(given) },
    }),
  );
  child.stdout.on("data", (data) => call.write(new language.RunPluginResponse().setStdout(data)));
  child.stderr.on("data", (data) => call.write(new language.RunPluginResponse().setStderr(data)));
  child.on("close", (code) => call.end(new language.RunPluginResponse().setExitcode(code ?? 0)));
  call.on("cancelled", () => child.kill());
}

function installDependencies(
  call: grpc.ServerWritableStream<language.InstallDependenciesRequest, language.InstallDependenciesResponse>,
) {
  const info = call.request.getInfo()!;
  const manager = optionsOf(info).packagemanager?.replace("auto", "") || "npm";
  const fail = (details: string) => call.emit("error", { code: grpc.status.UNKNOWN, details });
  const child = track(spawn(manager, ["install"], { cwd: info.getProgramDirectory() }));
  child.stdout.on("data", (data) => call.write(new language.InstallDependenciesResponse().setStdout(data)));
  child.stderr.on("data", (data) => call.write(new language.InstallDependenciesResponse().setStderr(data)));
  child.on("error", (error) => fail(error.message));
  child.on("close", (code) => (code === 0 ? call.end() : fail(`${manager} install exited with ${code}`)));
}

const answer =
  <Request>(respond: (request: Request) => unknown) =>
  (call: { request: Request }, done: grpc.sendUnaryData<unknown>) =>
    done(null, respond(call.request));

const server = new grpc.Server({ "grpc.max_receive_message_length": 400 * 1024 * 1024 });
server.addService(LanguageRuntimeService, {
  run,
  runPlugin,
  installDependencies,
  handshake: answer((request: language.LanguageHandshakeRequest) => {
    engineAddress = request.getEngineAddress();
    return new language.LanguageHandshakeResponse();
  }),
  getPluginInfo: answer(() => new PluginInfo().setVersion("3.248.0")),
  about: answer(() =>
    new language.AboutResponse().setExecutable(process.execPath).setVersion(process.version),
  ),
  // The world's plugins are installed already, and none can be downloaded.
  getRequiredPackages: answer(() => new language.GetRequiredPackagesResponse()),
  getProgramDependencies: answer(() => new language.GetProgramDependenciesResponse()),
  runtimeOptionsPrompts: answer(() => new language.RuntimeOptionsResponse()),
  template: answer(() => new language.TemplateResponse()),
  cancel: answer(() => {
    for (const child of children) child.kill("SIGINT");
    return new Empty();
  }),
});
server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(String(port));
});

// An engine that was killed cannot stop its plugins.
const parent = process.ppid;
setInterval(() => {
  if (process.ppid === parent) return;
  for (const child of children) child.kill("SIGKILL");
  process.exit(1);
}, 1000);
