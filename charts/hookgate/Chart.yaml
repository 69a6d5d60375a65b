apiVersion: v2
name: hookgate
description: A Kubernetes operator and gateway that puts guardrails between AI agents and their tools
type: application
version: 0.1.0
appVersion: 0.1.0
# Pods stop with a preStop sleep action, which is on by default from 1.30.
kubeVersion: '>=1.30.0-0'
