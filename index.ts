// The public API. Every name here is kept from one release to the next.

export { EntraLogin, type ClusterArgs } from "./components/common/clusterArgs";
export { PolicyEngine } from "./components/common/policyEngine";
export { ConnectionStatus } from "./components/common/privateLink";
export type { Problem } from "./components/common/problems";
export { ConfigurationError } from "./components/common/validate";

export { ClusterFoundation, type FoundationCluster } from "./components/common/foundation/clusterFoundation";
export type {
  ClusterFoundationArgs,
  ClusterFoundationOptions,
  FoundationNatGateway,
  FoundationNodes,
  NodeDestination,
  NodeSecurityGroup,
} from "./components/common/foundation/clusterFoundationArgs";

export { CorporateProxy } from "./components/corporate/corporateProxy";
export type { Consumer, CorporateProxyArgs } from "./components/corporate/corporateProxyArgs";

export type { LinkConnection } from "./components/corporate/link/approvalPlan";
export { ConnectionApprovals } from "./components/corporate/link/connectionApprovals";
export {
  Approval,
  type ConnectionApprovalsArgs,
  type ConnectionApprovalsOptions,
  type LinkConsumer,
} from "./components/corporate/link/connectionApprovalsArgs";
export { PrivateLinkService } from "./components/corporate/link/privateLinkService";
export {
  ProbeProtocol,
  TrafficPolicy,
  type LinkPort,
  type LinkProbe,
  type PrivateLinkServiceArgs,
  type PrivateLinkServiceOptions,
} from "./components/corporate/link/privateLinkServiceArgs";

export { LinkAlerts } from "./components/corporate/alerts/linkAlerts";
export type { LinkAlertsArgs, LinkAlertsOptions } from "./components/corporate/alerts/linkAlertsArgs";

export { SquidProxy } from "./components/corporate/proxy/squidProxy";
export type { SquidProxyArgs } from "./components/corporate/proxy/squidProxyArgs";
export {
  TlsMode,
  type ParentProxy,
  type ProxyAutoscaling,
  type ProxyImage,
  type ProxyMetrics,
  type ProxyTls,
  type ProxyToleration,
  type SquidProxyOptions,
} from "./components/corporate/proxy/squidProxyOptions";

export type { AuditDecision, AuditReason, AuditRecord } from "./components/corporate/rules/audit";
export { decide, type Decision, type ProxyRequest } from "./components/corporate/rules/decide";
export { loadPolicy, type LoadedPolicy, type LoadPolicyOptions } from "./components/corporate/rules/policy";
export {
  ConsumerIdentity,
  PolicyMode,
  type AccessPolicy,
  type DestinationRules,
  type ProxyConsumer,
  type ProxyPolicy,
} from "./components/corporate/rules/policyArgs";
export { RulePreset } from "./components/corporate/rules/presets";

export { WorkloadEgress } from "./components/workload/workloadEgress";
export type { WorkloadEgressArgs } from "./components/workload/workloadEgressArgs";
export {
  MutationMethod,
  TransportProtocol,
  type DirectException,
  type ProxyAccess,
  type ProxyCredentials,
  type ProxyTarget,
  type WorkloadScope,
} from "./components/workload/scopeArgs";

export { ProxyEndpoint } from "./components/workload/endpoint/proxyEndpoint";
export type {
  EndpointDns,
  ProxyEndpointArgs,
  ProxyEndpointOptions,
} from "./components/workload/endpoint/proxyEndpointArgs";

export { EgressPolicy } from "./components/workload/policy/egressPolicy";
export {
  GuardMode,
  GuardRule,
  type ClusterDefaultOptions,
  type EgressPolicyArgs,
  type EgressPolicyOptions,
  type GuardExemption,
  type GuardOptions,
  type StartupHoldOptions,
} from "./components/workload/policy/egressPolicyArgs";

export { ProxyInjection } from "./components/workload/injection/proxyInjection";
export type {
  EnvironmentSource,
  EnvironmentVariable,
  ProxyInjectionArgs,
  ProxyInjectionOptions,
  SecretKeyReference,
} from "./components/workload/injection/proxyInjectionArgs";

export { EgressCheck } from "./components/workload/check/egressCheck";
export type { EgressCheckArgs, EgressCheckOptions } from "./components/workload/check/egressCheckArgs";
