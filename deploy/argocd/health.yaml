# kubectl patch configmap argocd-cm --namespace argocd --patch-file deploy/argocd/health.yaml
data:
  resource.customizations.health.hookgate.dev_Gateway: &health |
    local status = obj.status or {}
    local health = { status = "Progressing", message = "The operator has not seen this generation yet." }
    if status.observedGeneration ~= obj.metadata.generation then
      return health
    end
    for _, condition in ipairs(status.conditions or {}) do
      if condition.type == "Stalled" and condition.status == "True" then
        return { status = "Degraded", message = condition.message }
      end
      if condition.type == "Ready" then
        health.message = condition.message
        if condition.status == "True" then
          health.status = "Healthy"
        elseif condition.reason == "Paused" then
          health.status = "Suspended"
        end
      end
    end
    return health
  resource.customizations.health.hookgate.dev_Plugin: *health
  resource.customizations.health.hookgate.dev_Tenant: *health
