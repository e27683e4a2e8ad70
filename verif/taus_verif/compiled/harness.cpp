// Streams arrays through the verilated core. Python calls these functions through ctypes.
#include <algorithm>
#include <cstdint>
#include <deque>
#include <vector>

#include "Vtaus_core.h"

// The design's own evaluation. Vtaus_core::eval() wraps it in locks, which one thread has no use for.
void Vtaus_core___024root___eval(Vtaus_core___024root*);

namespace {

// The core takes two clocks from a strobe to its output.
constexpr int kLatency = 2;
// The longest wait for a register: the control program, or the clearing of registers after reset.
constexpr int kBusTimeout = 4096;

// The command receiver has finished with a symbol, and put out what it accepted, after this many quiet clocks.
constexpr int kCommandQuiet = 512;

int16_t from_12_bits(uint32_t bits) { return static_cast<int16_t>(bits << 4) >> 4; }

struct Harness {
    VerilatedContext context;
    Vtaus_core core{&context};
    std::deque<uint8_t> payload;

    // The bytes of accepted frames. Bit 8 marks each frame's last.
    std::vector<uint16_t> commands;

    Harness() {
        stall_commands(false);
        core.eval();
    }

    void clock() {
        core.clk = 0;
        Vtaus_core___024root___eval(core.rootp);
        const bool taken = core.payload_valid && core.payload_ready;
#ifdef TAUS_COMMANDS
        if (core.commands_valid && core.commands_ready)
            commands.push_back(core.commands_payload_data | core.commands_payload_last << 8);
#endif
        core.clk = 1;
        Vtaus_core___024root___eval(core.rootp);
        if (taken) {
            payload.pop_front();
            offer();
        }
    }

    void stall_commands([[maybe_unused]] bool stalled) {
#ifdef TAUS_COMMANDS
        core.commands_ready = !stalled;
#endif
    }

    // Time is counted in samples, so these idle clocks change no result.
    void finish_commands() {
        for (int quiet = 0; quiet < kCommandQuiet; ++quiet) {
            const size_t before = commands.size();
            clock();
            if (commands.size() != before) quiet = 0;
        }
    }

    void offer() {
        core.payload_valid = !payload.empty();
        core.payload_payload = payload.empty() ? 0 : payload.front();
    }
};

}  // namespace

extern "C" {

Harness* taus_open() { return new Harness; }

void taus_close(Harness* harness) { delete harness; }

void taus_idle(Harness* harness, int64_t clocks, int reset) {
    harness->core.rst = reset;
    while (clocks-- > 0) harness->clock();
    harness->core.rst = 0;
}

// The word read, or -1 if the core does not answer.
int64_t taus_access(Harness* harness, int write, uint32_t address, uint32_t value) {
    Vtaus_core& core = harness->core;
    core.bus_valid = 1;
    core.bus_write = write;
    core.bus_address = address;
    core.bus_w_data = value;
    for (int waited = 0; !core.bus_ready && waited < kBusTimeout; ++waited) harness->clock();
    const int64_t word = core.bus_ready ? int64_t{core.bus_r_data} : -1;
    harness->clock();
    core.bus_valid = 0;
    return word;
}

void taus_send(Harness* harness, const uint8_t* bytes, int64_t count) {
    harness->payload.insert(harness->payload.end(), bytes, bytes + count);
    harness->offer();
}

void taus_stall_commands(Harness* harness, int stalled) {
    harness->finish_commands();
    harness->stall_commands(stalled);
    harness->finish_commands();
}

// Returns how many bytes wait.
int64_t taus_count_commands(Harness* harness) {
    harness->finish_commands();
    return harness->commands.size();
}

void taus_take_commands(Harness* harness, uint16_t* bytes) {
    std::copy(harness->commands.begin(), harness->commands.end(), bytes);
    harness->commands.clear();
}

// Returns how many samples came out. With `gaps`, sample n is followed by gaps[n] clocks with no strobe.
int64_t taus_process(Harness* harness, int64_t count, const int16_t* in, const uint8_t* gaps, int16_t* out,
                     uint8_t* status, uint32_t* carrier_step, uint32_t* code_step) {
    Vtaus_core& core = harness->core;
    int64_t given = 0;
    const auto clock = [&] {
        harness->clock();
        if (!core.downlink_valid || given == count) return;
        out[2 * given] = from_12_bits(core.downlink_sample_i);
        out[2 * given + 1] = from_12_bits(core.downlink_sample_q);
        status[given] = core.locks_carrier | core.locks_chip << 1 | core.locks_code << 2 | core.epoch << 3 |
                        core.marker << 4;
        carrier_step[given] = core.carrier_step;
        code_step[given++] = core.code_step;
    };
    for (int64_t n = 0; n < count; ++n) {
        core.uplink_sample_i = in[2 * n] & 0xFFF;
        core.uplink_sample_q = in[2 * n + 1] & 0xFFF;
        core.uplink_valid = 1;
        clock();
        core.uplink_valid = 0;
        for (int gap = gaps ? gaps[n] : 0; gap > 0; --gap) clock();
    }
    for (int n = 1; n < kLatency; ++n) clock();
    return given;
}
}
