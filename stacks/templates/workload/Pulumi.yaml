name: ${PROJECT}
description: ${DESCRIPTION}
runtime: nodejs
template:
  displayName: AKS private egress, workload side
  description: Sends a namespace's outbound traffic through another tenant's proxy, over Private Link
  config:
    proxy:
      description: The hand-off line, or the alias, from the proxy's owner
    cluster:
      description: The AKS cluster, as <resource group>/<name>, or "new" to create one
      default: new
    location:
      description: The Azure region, for a new cluster
      default: eastus
    subnetId:
      description: For an existing cluster, the resource id of a subnet for the private endpoint
      default: ""
    namespace:
      description: The namespace whose pods must use the proxy
      default: workloads
