import { ComponentProvider, getPulumiComponents } from "@pulumi/pulumi/provider/experimental";
import { join } from "node:path";
import * as library from "../../../index";

export const root = join(__dirname, "../../..");

let inferred;

/** The schema that Pulumi infers for other languages. */
export function pluginSchema() {
  const options = {
    name: "aks-private-egress",
    dirname: join(root, "plugin"),
    components: getPulumiComponents(library),
  };
  return (inferred ??= new ComponentProvider(options).getSchema().then((text) => JSON.parse(text)));
}
