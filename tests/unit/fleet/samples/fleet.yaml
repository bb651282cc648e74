version: 1
rollout:
  canaries: [acme]
defaults:
  backend: file://./state
  proxy: corp
  addressRange: 10.2.128.0/24
  env:
    ARM_SUBSCRIPTION_ID: 0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff
    ARM_CLIENT_SECRET: { fromEnv: SAAS_SECRET }
  workload:
    cluster: { resourceGroupName: saas-rg, name: saas-aks }
    subnetId: /subscriptions/0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff/resourceGroups/saas-rg/providers/Microsoft.Network/virtualNetworks/saas/subnets/endpoints
    peerNamespaces: [monitoring]
    check: { url: "https://api.example.com/" }
tenants:
  corp:
    env:
      ARM_CLIENT_SECRET: { fromEnv: CORP_SECRET }
    corporate:
      cluster: { resourceGroupName: corp-rg, name: corp-aks }
      natSubnetName: pls-subnet
      identity: password
      deny: [bad.example.com]
      consumers:
        acme:
          subscriptionIds: [0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff]
          allow: ["*.example.com"]
          allowFiles: [acme.txt]
  acme:
    workload:
      namespaces: [acme]
  globex:
    env:
      ARM_CLIENT_SECRET: { fromFile: globex.secret }
    workload:
      alias: egress.0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff.eastus.azure.privatelinkservice
      credentials:
        username: globex
        password: { fromEnv: GLOBEX_PASSWORD }
      cluster: { name: other-aks }
      namespaces: [globex]
      peerNamespaces: [shared]
      check: null
