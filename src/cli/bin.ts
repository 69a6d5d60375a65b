#!/usr/bin/env node
// The entry point. It has to run on Node 20, so it loads the rest only once it is on Node 24.
import { useCompileCache } from './shared/compile-cache.ts';
import { restartWithSmallHeap } from './shared/heap.ts';
import { isNodeRecentEnough, relaunchOnRecentNode } from './shared/recent-node.ts';

if (isNodeRecentEnough()) {
  restartWithSmallHeap();
  useCompileCache();
  await import('./main.ts');
} else {
  relaunchOnRecentNode(import.meta.url);
}
