export const GATEWAY_PORT = 8080;
export const GATEWAY_TLS_PORT = 8443;
export const OPS_PORT = 9090;

/** They share a pod with a server of the user, so they keep clear of the usual ports. */
export const SIDECAR_PORT = 18_443;
export const SIDECAR_HEALTH_PORT = 18_444;
