// The names of a route's lines in the backlog.
import type { Route } from './sync.js';

/** Live jobs that found no room, jobs that failed, and a sweep's jobs that any worker may take. */
export type LineKind = 'live' | 'retry' | 'sweep';

export const lineOf = (route: Route, kind: LineKind): string => `${route.id}-${kind}`;
export const routeOfLine = (line: string): string => line.slice(0, line.lastIndexOf('-'));
export const isSweepLine = (line: string): boolean => line.endsWith('-sweep');
