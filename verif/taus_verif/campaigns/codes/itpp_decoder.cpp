// Decodes CCSDS turbo frames with IT++. It shares nothing with taus: the markers, the randomizer, the
// interleaver and the order of the symbols are written out again here, from CCSDS 131.0-B-5.
//
// usage: itpp_decoder SYMBOLS_A_BIT FRAME_BITS METRIC ITERATIONS < log-odds > frames
//
// The input is float64 log-odds that each symbol is a 1, from a marker's edge on. Each frame is printed as a
// line of hex, or as "-" if its marker is missing. The last line is the decoder's processor time in seconds.

#include <itpp/comm/turbo.h>

#include <cstdio>
#include <ctime>
#include <string>
#include <vector>

namespace {

constexpr int kTail = 4;
constexpr int kG0 = 0b10011, kG1 = 0b11011, kG2 = 0b10101, kG3 = 0b11111;
// Max-log-MAP overrates what one decoder tells the other. This is the usual remedy.
constexpr double kMaxLogScale = 0.7;

struct Code {
    std::string marker;
    itpp::ivec first, second;  // each encoder's feedback, and the outputs that are sent
};

Code code_of(int symbols_a_bit) {
    const auto of = [](std::vector<int> list) { return itpp::ivec(list.data(), list.size()); };
    switch (symbols_a_bit) {
        case 2: return {"034776C7272895B0", of({kG0, kG1}), of({kG0, kG1})};
        case 3: return {"25D5C0CE8990F6C9461BF79C", of({kG0, kG1}), of({kG0, kG1})};
        case 4: return {"034776C7272895B0FCB88938D8D76A4F", of({kG0, kG2, kG3}), of({kG0, kG1})};
        default:
            return {"25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863", of({kG0, kG1, kG2, kG3}),
                    of({kG0, kG1, kG3})};
    }
}

// Section 6.3, which counts from 1.
itpp::ivec permutation(int bits) {
    const int k1 = 8, k2 = bits / k1, primes[] = {31, 37, 43, 47, 53, 59, 61, 67};
    itpp::ivec places(bits);
    for (int s = 1; s <= bits; s++) {
        const int m = (s - 1) % 2, i = (s - 1) / (2 * k2), j = (s - 1) / 2 - i * k2;
        const int t = (19 * i + 1) % (k1 / 2), c = (primes[t % 8] * j + 21 * m) % k2;
        places(s - 1) = 2 * (t + c * k1 / 2 + 1) - m - 1;
    }
    return places;
}

std::vector<int> randomizer(size_t count) {
    std::vector<int> bits;
    for (char digit : std::string("00011100011100011")) bits.push_back(digit - '0');
    for (size_t n = 0; bits.size() < count; n++) bits.push_back(bits[n + 14] ^ bits[n]);
    return bits;
}

// Whether the symbols agree with the marker for over two thirds of their weight. At rate 1/6 a quarter
// of the symbols are wrong, but those are the light ones.
bool has_marker(const std::vector<double>& symbols, const std::string& marker) {
    double agreement = 0, weight = 0;
    for (size_t n = 0; n < 4 * marker.size(); n++) {
        const bool one = std::stoi(marker.substr(n / 4, 1), nullptr, 16) >> (3 - n % 4) & 1;
        agreement += one ? symbols[n] : -symbols[n];
        weight += std::abs(symbols[n]);
    }
    return agreement > weight / 3;
}

}  // namespace

int main(int count, char** words) {
    if (count != 5) {
        std::fprintf(stderr, "usage: %s SYMBOLS_A_BIT FRAME_BITS METRIC ITERATIONS\n", words[0]);
        return 2;
    }
    const int symbols_a_bit = std::stoi(words[1]), bits = std::stoi(words[2]), steps = bits + kTail;
    const Code code = code_of(symbols_a_bit);
    const itpp::ivec order = permutation(bits);
    itpp::Turbo_Codec codec;
    const std::string metric = words[3];
    const double scale = metric == "LOGMAX" ? kMaxLogScale : 1.0;
    codec.set_parameters(code.first, code.second, kTail + 1, order, std::stoi(words[4]), metric, scale);

    const size_t marker_symbols = 4 * code.marker.size();
    const std::vector<int> mask = randomizer(steps * symbols_a_bit);
    std::vector<double> symbols(marker_symbols + mask.size());
    std::clock_t spent = 0;
    while (std::fread(symbols.data(), sizeof(double), symbols.size(), stdin) == symbols.size()) {
        if (!has_marker(symbols, code.marker)) {
            std::puts("-");
            continue;
        }
        // What is not sent stays zero. IT++ takes the log-odds of a 0.
        itpp::vec plain = itpp::zeros(steps), unsent = itpp::zeros(steps);
        itpp::mat first = itpp::zeros(steps, code.first.size() - 1);
        itpp::mat second = itpp::zeros(steps, code.second.size() - 1);
        size_t n = 0;
        const auto next = [&] {
            const double odds = symbols[marker_symbols + n];
            return mask[n++] ? odds : -odds;
        };
        for (int step = 0; step < steps; step++) {
            const bool punctured = symbols_a_bit == 2, odd = step % 2;
            plain(step) = next();
            for (int k = 0; k < first.cols() && !(punctured && odd); k++) first(step, k) = next();
            for (int k = 0; k < second.cols() && !(punctured && !odd); k++) second(step, k) = next();
        }

        itpp::bmat decided;
        int iterations = 0;
        const std::clock_t started = std::clock();
        codec.decode_block(plain, unsent, first, second, decided, iterations);
        spent += std::clock() - started;
        for (int bit = 0; bit < bits; bit += 4) {
            int digit = 0;
            for (int k = 0; k < 4; k++) digit = 2 * digit + int(decided(iterations - 1, bit + k));
            std::printf("%x", digit);
        }
        std::puts("");
    }
    std::printf("%.6f\n", double(spent) / CLOCKS_PER_SEC);
}
