// Creates a mission, follows its plan, disturbs it, and resumes the stream: npm start -- [HOST:PORT]
// Or follows a mission of yours until it is deleted: npm start -- HOST:PORT MISSION

import * as path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import * as grpc from "@grpc/grpc-js";
import { loadSync, type MessageTypeDefinition } from "@grpc/proto-loader";

import type { BadRequest__Output } from "./generated/google/rpc/BadRequest";
import type { Status__Output } from "./generated/google/rpc/Status";
import type { Mission } from "./generated/mst/v1/Mission";
import type { Order } from "./generated/mst/v1/Order";
import type { ReportDisturbanceResponse__Output } from "./generated/mst/v1/ReportDisturbanceResponse";
import type { WatchPlanResponse__Output } from "./generated/mst/v1/WatchPlanResponse";
import type { ProtoGrpcType } from "./generated/service";

const MISSION_KEY = "mst-mission-key";

// These options must match the flags of `npm run generate`, or the types describe other objects.
const schema = loadSync(["mst/v1/service.proto", "google/rpc/status.proto", "google/rpc/error_details.proto"], {
  longs: Number,
  enums: String,
  defaults: true,
  oneofs: true,
  includeDirs: ["../../../protos", "../node_modules/google-proto-files"].map((dir) => path.join(__dirname, dir)),
});
const { PlanningService } = (grpc.loadPackageDefinition(schema) as unknown as ProtoGrpcType).mst.v1;
const client = new PlanningService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure());

function job(id: string, location: string, open: number, close: number): Order {
  return { id, location, qualifications: ["gas"], service: { points: [20, 20, 30] }, windows: [{ open, close }] };
}

const mission: Mission = {
  id: "typescript-example",
  network: {
    locations: [
      { id: "base", x: 0, y: 0 },
      { id: "mill", x: 10, y: 0 },
      { id: "farm", x: 0, y: 10 },
    ],
    speed: 1,
    spread: { points: [0.8, 1, 1.5] },
  },
  teams: [{ id: "van", qualifications: ["gas"], start: "base", end: "base" }],
  orders: [job("boiler", "mill", 50, 100)],
};

/** Makes a unary call with a deadline. */
function call<Answer>(start: (options: grpc.CallOptions, done: grpc.requestCallback<Answer>) => void) {
  return new Promise<Answer>((resolve, reject) =>
    start({ deadline: Date.now() + 30_000 }, (error, answer) => (error ? reject(error) : resolve(answer!))),
  );
}

/** The request id makes the call safe to repeat. */
function addOrder(order: Order) {
  const request = {
    missionId: mission.id,
    requestId: `add-${order.id}`,
    disturbance: { at: 10, changes: [{ addOrder: { order } }] },
  };
  return call<ReportDisturbanceResponse__Output>((options, done) => client.ReportDisturbance(request, options, done));
}

/** The fields that an INVALID_ARGUMENT error names. */
function faultyFields(error: grpc.ServiceError) {
  const decode = <T>(name: string, bytes: Buffer) =>
    (schema[name] as MessageTypeDefinition<object, object>).deserialize(bytes) as T;
  return error.metadata
    .get("grpc-status-details-bin")
    .flatMap((bytes) => decode<Status__Output>("google.rpc.Status", bytes as Buffer).details)
    .filter((detail) => detail.type_url.endsWith("/google.rpc.BadRequest"))
    .flatMap((detail) => decode<BadRequest__Output>("google.rpc.BadRequest", detail.value).fieldViolations);
}

/** A proxy such as nginx reports that it has lost its server by resetting the stream. */
function serverIsAway({ code, details }: grpc.ServiceError) {
  return code === grpc.status.UNAVAILABLE || (code === grpc.status.INTERNAL && details.includes("RST_STREAM"));
}

/** Remembers where it is, so that each new stream goes on with no gap and no repeat. */
class Subscription {
  private position = { afterRevision: 0, afterRevisionId: "" };
  private metadata = new grpc.Metadata();

  constructor(private missionId: string) {}

  /** Leaving the loop over this closes the stream. */
  async *events(): AsyncGenerator<WatchPlanResponse__Output> {
    for (;;) {
      const stream = client.WatchPlan({ missionId: this.missionId, ...this.position }, this.metadata);
      stream.on("metadata", (headers) => headers.get(MISSION_KEY).forEach((key) => this.metadata.set(MISSION_KEY, key)));
      try {
        for await (const event of stream) {
          // After a database failover this may be a snapshot whose revision is no higher than the last.
          this.position = { afterRevision: event.revision, afterRevisionId: event.revisionId };
          yield event;
        }
      } catch (error) {
        if (!serverIsAway(error as grpc.ServiceError)) throw error;
      } finally {
        stream.cancel();
      }
      await sleep(1000);
    }
  }
}

function show(event: WatchPlanResponse__Output) {
  for (const route of event.updates.flatMap((update) => update.routes)) {
    console.log(`revision ${event.revision}: ${route.team} visits ${route.visits.map((v) => v.order).join(", ")}`);
  }
}

async function watchUntilDeleted(missionId: string) {
  try {
    for await (const event of new Subscription(missionId).events()) show(event);
  } catch (error) {
    if ((error as grpc.ServiceError).code !== grpc.status.NOT_FOUND) throw error;
    console.log((error as grpc.ServiceError).details);
  }
}

async function tellStory() {
  await call((options, done) => client.CreateMission({ mission }, options, done));
  const subscription = new Subscription(mission.id!);
  for await (const event of subscription.events()) {
    show(event);
    if (event.cause !== "CAUSE_CREATED") break;
    console.log(`pump: ${(await addOrder(job("pump", "farm", 120, 170))).verdict}`);
  }

  const refusal = await addOrder(job("leak", "farm", 55, 95));
  console.log(`leak: ${refusal.verdict}, ${refusal.reason?.code} with ${refusal.reason?.orders.join(", ")}`);
  const { open, close } = refusal.offers[0].window!;
  console.log(`leak at the offered time: ${(await addOrder(job("leak-later", "farm", open, close!))).verdict}`);

  try {
    await addOrder(job("stove", "nowhere", 200, 300));
  } catch (error) {
    if ((error as grpc.ServiceError).code !== grpc.status.INVALID_ARGUMENT) throw error;
    for (const fault of faultyFields(error as grpc.ServiceError)) {
      console.log(`invalid ${fault.field}: ${fault.description}`);
    }
  }

  console.log("resuming");
  for await (const event of subscription.events()) {
    show(event);
    if (event.requestId === "add-leak-later") break;
  }
  await call((options, done) => client.DeleteMission({ missionId: mission.id }, options, done));
}

(process.argv[3] ? watchUntilDeleted(process.argv[3]) : tellStory()).finally(() => client.close());
