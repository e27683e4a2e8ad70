// Each measurement is reported once, in order, defer_frames after its marker; or it sets the dropped flag.
// The queue is held to a plain list, the oldest entry first.

always @(posedge clk) if (past) assume ($stable({defer_frames, frame_ahead}));
always @* assume (defer_frames >= frame_ahead);
wire [15:0] wait_frames = defer_frames - frame_ahead;
reg [6:0] since = REPORT_LATENCY;  // clocks since the last marker, up to the report's latency
wire stands = since == REPORT_LATENCY;
always @* assume (!marker || stands);  // real frames are ten times as long
always @(posedge clk) since <= marker ? 7'd1 : since + !stands;

localparam ENTRY = 56;  // a frame's number, and a value
reg [ENTRY*QUEUE_DEPTH-1:0] list = 0;
reg [3:0] count = 0;
reg [7:0] sent = 0;
reg [39:0] newest = 0;
reg unfiled = 0, lost = 0, unreported = 0, flagged = 0;
wire files = since == METER_LATENCY;
wire decides = since == REPORT_LATENCY - 1;
wire due = count != 0 && frame - list[55:40] == wait_frames;
integer place;
always @(posedge clk) begin
  if (measured) newest <= value;
  unfiled <= measured || unfiled && !files;
  lost <= unfiled && (files ? count == QUEUE_DEPTH : measured);
  if (files && unfiled && count < QUEUE_DEPTH) begin
    for (place = 0; place < QUEUE_DEPTH; place = place + 1)
      if (count == place) list[ENTRY*place+:ENTRY] <= {frame, newest};
    count <= count + 1;
  end
  if (marker && due) begin
    list <= list >> ENTRY;
    count <= count - 1;
    sent <= sent + 1;
  end
  unreported <= lost || unreported && !(decides && due);
  if (decides) flagged <= unreported;
end

always @(posedge clk) begin
  if (past) counts_frames: assert (frame == $past(frame + marker));
  reports_when_due: assert (report_present == (stands && due));
  if (report_present) in_order: assert (report_value == list[39:0] && report_age == defer_frames);
  if (past) marks_its_report: assert (decided == $past(decides));
  numbered: assert (report_sequence == sent);
  shows_each_loss: assert (drops == lost && report_dropped == flagged);

  // For the induction.
  assert (since != 0 && since <= REPORT_LATENCY && top_deciding == !stands);
  assert (top_clock == since - 1 || stands && top_clock == 0);
  assert (top_pending == unfiled && latest_value == newest && top_dropped == unreported && !top_corrupt);
  assert (count <= QUEUE_DEPTH && count == waiting_inner_level + waiting_r_rdy);
  assert (waiting_consume < QUEUE_DEPTH - 1 && waiting_produce == slot(waiting_inner_level));
  if (waiting_r_rdy) assert (waiting_r_data == list[ENTRY-1:0]);

  reports: cover (report_present && report_age == 1);
  reports_a_loss: cover (report_present && report_dropped);
end

function [3:0] slot(input [3:0] ahead);
  slot = waiting_consume + ahead - (waiting_consume + ahead >= QUEUE_DEPTH - 1 ? QUEUE_DEPTH - 1 : 0);
endfunction

genvar n;
for (n = 0; n < QUEUE_DEPTH; n = n + 1) begin : entries
  wire [ENTRY-1:0] entry = list[ENTRY*n+:ENTRY];
  wire [15:0] age = frame - entry[55:40];
  always @(posedge clk) if (n < count) begin
    assert (age <= wait_frames);  // so none is ever overdue
    assert (age != 0 || since > METER_LATENCY);
    if (n >= waiting_r_rdy) assert (waiting_storage_words[slot(n - waiting_r_rdy)] == entry);
  end
  if (n > 0) always @(posedge clk) if (n < count) assert (age < entries[n-1].age);
end

`ifdef COVER  // one way there is enough, and far quicker to find
always @* assume (defer_frames == 1 && !frame_ahead && marker == stands && value == 5 && measured == (since < 3));
`endif
