// A real S3 server in a process of its own, on loopback. Its argument is the milliseconds to add to each request.
import { setTimeout } from "node:timers/promises";
import { buildApp } from "fauxqs";

const delay = Number(process.argv[2]);
const app = buildApp({ logger: false });
if (delay > 0) app.addHook("onRequest", () => setTimeout(delay));
process.on("disconnect", () => process.exit());
process.send?.(await app.listen({ port: 0, host: "127.0.0.1" }));
