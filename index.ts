export { EntraLogin, type ClusterArgs } from "./components/common/clusterArgs";
export { ConfigurationError } from "./components/common/validate";
