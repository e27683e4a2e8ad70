// The register bus: one answer for each request, three clocks after the memory is granted, and at most one write.

always @(posedge clk)
  if (past && $past(bus_valid && !bus_ready)) assume (bus_valid && $stable({bus_write, bus_address, bus_w_data}));

reg asked = 0;  // the request has stood for a clock
reg [1:0] served = 0;  // clocks since the memory took it
wire takes = asked && served == 0 && memory_granted;
always @(posedge clk) begin
  asked <= bus_valid && !bus_ready;
  served <= served + (takes || served != 0);
end

always @(posedge clk) begin
  answers_once_and_in_time: assert (bus_ready == (served == 3));
  answers_only_a_request: assert (!bus_ready || bus_valid);
  if (memory_write && memory_granted) writes_once: assert (takes && bus_write);
  if (restarts_changed) changes_only_on_a_write: assert (served == 1 && bus_write);

  // For the induction.
  assert (top_waiting == (asked && served == 0) && (served == 0 || asked));

  reads: cover (bus_ready && !bus_write);
  writes: cover (past && bus_ready && $past(restarts_changed, 2));
end
