// A mutating webhook that applies one PodChange. Which pods reach it is decided by its configuration in the cluster.
const { readFileSync } = require("node:fs");
const { createServer } = require("node:https");

/**
 * @typedef {{ name: string, env?: { name: string }[], volumeMounts?: { mountPath: string }[] }} Container
 * @typedef {"initContainers" | "containers" | "ephemeralContainers"} Field
 * @typedef {{ metadata: { annotations?: object }, spec: Partial<Record<Field, Container[]>> & { volumes?: { name: string }[] } }} Pod
 */

/** @type {{ port: number, folder: string, change: import("./podChange").PodChange }} */
const { port, folder, change } = JSON.parse(process.argv.at(-1) ?? "");
const mostBytes = 8 * 1024 * 1024;
const drainMs = 3000;

/** @type {(path: string, value: unknown) => object} */
const add = (path, value) => ({ op: "add", path, value });

/** @type {(own: { name: string }[], wanted: { name: string }[]) => object[]} */
function mergeEnv(own, wanted) {
  /** @type {(variables: { name: string }[], name: string) => boolean} */
  const has = (variables, name) => variables.some((variable) => variable.name === name);
  const missing = wanted
    .filter(({ name }) => !has(own, name))
    .map((variable) => ({
      variable,
      twin: wanted.find(({ name }) => name.toLowerCase() === variable.name.toLowerCase() && has(own, name)),
    }));
  return [
    ...missing.flatMap(({ variable, twin }) => (twin ? [] : [variable])),
    ...own,
    ...missing.flatMap(({ variable, twin }) =>
      twin ? [{ name: variable.name, value: `$(${twin.name})` }] : [],
    ),
  ];
}

/** @type {(pod: Pod, oldPod: Pod | null) => object[]} */
function containerPatch({ spec }, oldPod) {
  if (!change.containers) return [];
  const { except, env } = change.containers;
  const hasVolume = spec.volumes?.some(({ name }) => name === change.containers?.files?.volume.name);
  const files = hasVolume || !oldPod ? change.containers.files : undefined;
  const patch = files && !hasVolume ? [add("/spec/volumes", [...(spec.volumes ?? []), files.volume])] : [];
  /** @type {Field[]} */
  const fields = oldPod ? ["ephemeralContainers"] : ["initContainers", "containers"];
  for (const field of fields) {
    spec[field]?.forEach(({ name, env: own = [], volumeMounts = [] }, index) => {
      if (name === except || oldPod?.spec[field]?.some((old) => old.name === name)) return;
      patch.push(add(`/spec/${field}/${index}/env`, mergeEnv(own, [...env, ...(files?.env ?? [])])));
      if (files && !volumeMounts.some(({ mountPath }) => mountPath === files.mount.mountPath))
        patch.push(add(`/spec/${field}/${index}/volumeMounts`, [...volumeMounts, files.mount]));
    });
  }
  return patch;
}

/** @type {(pod: Pod, oldPod: Pod | null) => object[]} */
function patchOf(pod, oldPod) {
  const { firstInitContainer: first, annotations } = change;
  const patch = [];
  if (first && !oldPod) {
    pod.spec.initContainers = [
      first,
      ...(pod.spec.initContainers ?? []).filter(({ name }) => name !== first.name),
    ];
    patch.push(add("/spec/initContainers", pod.spec.initContainers));
  }
  if (annotations && !oldPod)
    patch.push(add("/metadata/annotations", { ...annotations, ...pod.metadata.annotations }));
  return [...patch, ...containerPatch(pod, oldPod)];
}

const identity = { cert: readFileSync(`${folder}/tls.crt`), key: readFileSync(`${folder}/tls.key`) };
createServer(identity, async (incoming, outgoing) => {
  try {
    const chunks = [];
    let bytes = 0;
    for await (const chunk of incoming) {
      if ((bytes += chunk.length) > mostBytes) throw new Error("The request is too large.");
      chunks.push(chunk);
    }
    const { apiVersion, kind, request } = JSON.parse(Buffer.concat(chunks).toString());
    const patch = Buffer.from(JSON.stringify(patchOf(request.object, request.oldObject))).toString("base64");
    const response = { uid: request.uid, allowed: true, patchType: "JSONPatch", patch };
    outgoing
      .setHeader("content-type", "application/json")
      .end(JSON.stringify({ apiVersion, kind, response }));
  } catch {
    outgoing.writeHead(400).end("Expected an AdmissionReview of a pod.\n");
  }
}).listen(port);

// Requests keep coming until the Service has dropped this pod.
process.on("SIGTERM", () => setTimeout(() => process.exit(0), drainMs));
