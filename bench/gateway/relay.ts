// The baseline: node:http in, JSON.parse and stringify both ways, undici's Pool.dispatch out, and no policy.
import { parsed, serveRelay, type Step } from './relaying.ts';

const rewrite: Step = (chunks) => JSON.stringify(parsed(chunks));

serveRelay(rewrite, rewrite);
