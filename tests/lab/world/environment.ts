import path from "node:path";
import { files } from "../plan";
import { pulumiEnvironment } from "../pulumi/environment";
import { checkoutDir } from "../support/folders";

/** The caller's variables, less its real credentials and proxies, plus the lab's. */
export function worldEnvironment(): NodeJS.ProcessEnv {
  const outside = /^(ARM_|AZURE_|PULUMI_ACCESS_TOKEN|PULUMI_CONFIG_PASSPHRASE|(https?|all|no)_proxy$)/i;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !outside.test(name))),
    ...pulumiEnvironment,
    PATH: [files.bin, path.join(checkoutDir, "node_modules/.bin"), process.env.PATH].join(path.delimiter),
    TMPDIR: files.tmp,
    // No cluster until one is chosen, and never the user's own.
    KUBECONFIG: "/dev/null",
    KUBECACHEDIR: `${files.tmp}/kube-cache`,
    // npm installs from what its cache holds, or fails at once instead of retrying.
    npm_config_offline: "true",
  };
}
