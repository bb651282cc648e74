/** A ready-made list of allow rules. Those for Azure name the public cloud's hosts. */
export const RulePreset = {
  /** Signing in to Microsoft Entra ID, as workload identity does. */
  EntraSignIn: "entra-sign-in",
  /** Azure Resource Manager. */
  AzureManagement: "azure-management",
  /** Sending logs, metrics and traces to Azure Monitor and Application Insights. */
  AzureMonitor: "azure-monitor",
  /** Microsoft's container registry, Docker Hub, GitHub's registry and Quay. */
  ContainerRegistries: "container-registries",
  /** npm, PyPI, NuGet, Maven Central, Go modules, crates.io and RubyGems. */
  PackageRegistries: "package-registries",
} as const;
export type RulePreset = (typeof RulePreset)[keyof typeof RulePreset];

/** Each is allowed on port 443 only. */
export const presetHosts: Record<RulePreset, string[]> = {
  "entra-sign-in": ["login.microsoftonline.com", ".login.microsoft.com", "login.windows.net"],
  "azure-management": ["management.azure.com"],
  "azure-monitor": [
    "*.ods.opinsights.azure.com",
    "*.oms.opinsights.azure.com",
    "*.monitoring.azure.com",
    "*.handler.control.monitor.azure.com",
    "*.ingest.monitor.azure.com",
    "*.in.applicationinsights.azure.com",
    "*.livediagnostics.monitor.azure.com",
    "dc.services.visualstudio.com",
  ],
  "container-registries": [
    "mcr.microsoft.com",
    "*.data.mcr.microsoft.com",
    "registry-1.docker.io",
    "auth.docker.io",
    "production.cloudflare.docker.com",
    "production.cloudfront.docker.com",
    "ghcr.io",
    "pkg-containers.githubusercontent.com",
    ".quay.io",
  ],
  "package-registries": [
    "registry.npmjs.org",
    "registry.yarnpkg.com",
    "pypi.org",
    "files.pythonhosted.org",
    "api.nuget.org",
    "globalcdn.nuget.org",
    "repo.maven.apache.org",
    "repo1.maven.org",
    "proxy.golang.org",
    "sum.golang.org",
    "index.crates.io",
    "static.crates.io",
    "rubygems.org",
    "index.rubygems.org",
  ],
};
