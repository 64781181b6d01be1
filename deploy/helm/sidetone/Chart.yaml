apiVersion: v2
name: sidetone
description: 'The open IMS Data Channel and MMTel network: TAS, DCSF and Media Function'
type: application
version: 0.1.0
appVersion: 0.1.0
# From here on a LoadBalancer may mix UDP and TCP, and a NetworkPolicy may name a port range.
kubeVersion: '>=1.26.0-0'
keywords: [ims, sip, mmtel, data-channel]
