import { servePlugin } from 'hookgate/sdk';
import plugin from './plugin.ts';

// The config, the protocol, the address and TLS all come from the environment, which Hookgate sets.
await servePlugin(plugin);
