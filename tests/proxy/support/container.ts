import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

/** As a kubelet would: a read-only root with the files mounted, no privileges, and its own processes. */
const enter = `
  root=$1 dir=$2 user=$3; shift 3
  mkdir "$dir/root" "$dir/etc" "$dir/etc/egress"
  cp /etc/hosts "$dir/resolv.conf" "$dir/etc"
  mount --bind "$root" "$dir/root"
  cd "$dir/root"
  mount -t overlay overlay -o "lowerdir=$dir/etc:$root/etc" etc
  mount --bind -o ro "$dir/files" etc/egress
  mount --rbind /dev dev
  mount -t tmpfs -o size=64m tmpfs dev/shm
  mount -t proc proc proc
  mount -t tmpfs -o mode=755 tmpfs run
  mkdir -m 777 run/squid
  mount -o remount,bind,ro "$dir/root"
  exec chroot --userspec="$user:$user" . "$@"`;

/** Runs one container of a pod spec on an unpacked Debian, in the caller's network. */
export function startContainer({ root, container, files, resolver }) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "container-"));
  const { runAsUser } = container.securityContext;
  fs.mkdirSync(`${dir}/files`);
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(`${dir}/files/${name}`, text);
  fs.writeFileSync(
    `${dir}/resolv.conf`,
    `search svc.cluster.local\nnameserver ${resolver}\noptions ndots:5\n`,
  );
  const [stdout, stderr] = ["stdout", "stderr"].map((name) => {
    const descriptor = fs.openSync(`${dir}/${name}`, "a");
    fs.fchownSync(descriptor, runAsUser, runAsUser);
    return descriptor;
  });
  const namespaces = ["--mount", "--pid", "--fork", "--kill-child"];
  const command = ["sh", "-ec", enter, "sh", root, dir, String(runAsUser), ...container.command];
  const env = { PATH: "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin" };
  const child = spawn("unshare", [...namespaces, ...command], { stdio: ["ignore", stdout, stderr], env });
  for (const descriptor of [stdout, stderr]) fs.closeSync(descriptor);
  const exited = once(child, "exit");
  const firstProcess = () => Number(fs.readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8"));
  const hasExited = () => child.exitCode !== null || child.signalCode !== null;

  return {
    pid: child.pid,
    exited,
    hasExited,
    stdout: () => fs.readFileSync(`${dir}/stdout`, "latin1"),
    stderr: () => fs.readFileSync(`${dir}/stderr`, "latin1"),
    signal: (signal) => process.kill(firstProcess(), signal),
    async stop() {
      // Ending the first process ends the rest, and `unshare` exits only once their ports are free.
      if (!hasExited()) process.kill(firstProcess() || child.pid, "SIGKILL");
      await exited;
      fs.rmSync(dir, { recursive: true });
    },
  };
}
