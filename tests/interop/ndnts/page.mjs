// NDNts as a web page would use it. The page's query says what to do:
//   ?router=URI&fetch=NAME    downloads a segmented object
//   ?router=URI               connects with autoconfig, and its usual test of the connection
// The outcome is posted to /outcome: the object, or a line of text.
import { connectToNetwork } from "@ndn/autoconfig";
import { digestSigning } from "@ndn/packet";
import { fetch as fetchSegments } from "@ndn/segmented-object";
import { WsTransport } from "@ndn/ws-transport";

const PATIENCE_MS = 60000;
const query = new URLSearchParams(location.search);
const router = query.get("router");

async function act() {
  if (query.has("fetch")) {
    await WsTransport.createFace({}, router, { connectTimeout: PATIENCE_MS });
    return fetchSegments(query.get("fetch"), { verifier: digestSigning, retxLimit: 50 });
  }
  const faces = await connectToNetwork({
    fch: false,
    tryDefaultGateway: false,
    fallback: [router],
    connectTimeout: PATIENCE_MS,
    testConnectionTimeout: PATIENCE_MS,
  });
  return `connected to ${faces.length} router`;
}

const body = await act().catch((error) => `failed: ${error.message ?? error.type}`);
await fetch("/outcome", { method: "POST", body });
