import type { EnvironmentVariable } from "../injection/proxyInjectionArgs";

/**
 * What to do to a new pod, as data. celPatch.ts and webhook.cjs each turn it into the same JSON patch. Applying
 * it twice changes nothing more.
 */
export interface PodChange {
  /** Put before all init containers, in place of any that has its name. */
  firstInitContainer?: { name: string };
  containers?: ContainerChange;
  /** Added where missing. */
  annotations?: Record<string, string>;
}

/** For containers of every kind, ephemeral ones included. */
export interface ContainerChange {
  /** The name of a container to leave alone. */
  except: string;
  /**
   * Put before the container's own variables, which win. Where it sets a name in the other case only, ours
   * follows its value, since clients differ in which case they read.
   */
  env: EnvironmentVariable[];
  /** A volume to mount, with the variables that point into it. */
  files?: {
    volume: { name: string };
    mount: { name: string; mountPath: string; readOnly: boolean };
    env: EnvironmentVariable[];
  };
}
