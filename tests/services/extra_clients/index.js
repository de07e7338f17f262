// Installs this folder's packages on first use, and exports their clients.
import { fileURLToPath } from "node:url";
import { installOnce } from "../../support/install_once.js";

installOnce(fileURLToPath(new URL(".", import.meta.url)));

export const { GlideClient, Logger: GlideLogger } = await import(
  "@valkey/valkey-glide"
);
export const { Redis: OldRedis } = await import("ioredis");
