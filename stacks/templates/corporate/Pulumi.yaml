name: ${PROJECT}
description: ${DESCRIPTION}
runtime: nodejs
template:
  displayName: AKS private egress, corporate side
  description: A Squid proxy on AKS, offered to other Azure tenants over Private Link
  config:
    cluster:
      description: The AKS cluster, as <resource group>/<name>, or "new" to create one
      default: new
    location:
      description: The Azure region, for a new cluster
      default: eastus
    natSubnetName:
      description: For an existing cluster, an empty subnet of its virtual network for Private Link
      default: pls-subnet
    consumer:
      description: A name for the first consumer, in lower case
    consumerSubscriptionId:
      description: That consumer's Azure subscription ID
    allow:
      description: The hosts that it may reach, separated by commas
      default: api.github.com, *.npmjs.org
