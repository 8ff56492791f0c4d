// A SoapySDR driver for the tests. It takes its samples from the tests' rtl_tcp server on loopback, and
// behaves as SoapyRTLSDR or SoapyHackRF does, faults included.
//
// Arguments: driver=mock, port=N, and any of model=hackrf, throw=open|tune|read, overflow_every=SAMPLES,
// wedge=1 (an overflow stops the stream until it is restarted) and empty_after=SAMPLES.
// What it is asked to do is appended to mock.log.

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <stdexcept>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using Names = std::vector<std::string>;

constexpr long TRANSFER = 131072;
// SoapyRTLSDR queues this many samples, and keeps them across a retune.
constexpr long QUEUED = 15 * TRANSFER;
constexpr long THROW_AFTER = 5000000;

void note(const std::string &line) { std::ofstream("mock.log", std::ios::app) << line << '\n'; }

class Mock : public SoapySDR::Device {
public:
    explicit Mock(const Kwargs &arguments) : arguments_(arguments), hackrf_(option("model") == "hackrf") {
        fail_if_asked("open");
        note("open " + option("serial"));
        sockaddr_in address{};
        address.sin_family = AF_INET;
        address.sin_port = htons(static_cast<uint16_t>(number("port")));
        address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        socket_ = socket(AF_INET, SOCK_STREAM, 0);
        if (connect(socket_, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0 || take(6) != 6) {
            throw std::runtime_error("mock: no server");
        }
    }
    Mock(const Mock &) = delete;
    Mock &operator=(const Mock &) = delete;
    ~Mock() override { close(socket_); }

    std::string getDriverKey() const override { return hackrf_ ? "HackRF" : "RTLSDR"; }
    std::string getHardwareKey() const override { return hackrf_ ? "HackRF One" : "R820T"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX ? 1 : 0; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

    Names listGains(int, size_t) const override { return hackrf_ ? Names{"LNA", "AMP", "VGA"} : Names{"TUNER"}; }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return {0, name == "LNA" ? 40 : name == "AMP" ? 14 : name == "VGA" ? 62 : 49.6};
    }
    void setGain(int, size_t, const std::string &name, double value) override {
        note("gain " + name + "=" + std::to_string(std::lround(value)));
    }

    Names listFrequencies(int, size_t) const override { return hackrf_ ? Names{"RF"} : Names{"RF", "CORR"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return {name == "CORR" ? Range(-1000, 1000) : hackrf_ ? Range(0, 7250e6) : Range(24e6, 1764e6)};
    }
    double getFrequency(int, size_t, const std::string &name) const override { return name == "RF" ? hz_ : 0; }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        note("tune " + name);
        fail_if_asked("tune");
        if (name == "RF") {
            hz_ = value;
            retune_at_ = position_ + (hackrf_ ? 0 : QUEUED);
        }
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        return hackrf_ ? SoapySDR::RangeList{{1e6, 20e6}} : SoapySDR::RangeList{{225001, 300e3}, {900001, 3.2e6}};
    }
    double getSampleRate(int, size_t) const override { return rate_; }
    void setSampleRate(int, size_t, double rate) override {
        rate_ = 8e3 * std::round(rate / 8e3);
        command(2, rate_);
    }

    SoapySDR::Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }
    int deactivateStream(SoapySDR::Stream *, int, long long) override { return 0; }
    int activateStream(SoapySDR::Stream *, int, long long, size_t) override {
        note("activate");
        retune();
        std::this_thread::sleep_for(std::chrono::milliseconds(30));
        while (recv(socket_, bytes_.data(), bytes_.size(), MSG_DONTWAIT) > 0) {
        }
        wedged_ = false;
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &, long long &, long micros) override {
        if (position_ > THROW_AFTER) fail_if_asked("read");
        if (number("empty_after") > 0 && position_ > number("empty_after")) return 0;
        if (wedged_) std::this_thread::sleep_for(std::chrono::microseconds(micros));
        if (wedged_ || !ready(static_cast<int>(micros / 1000))) return SOAPY_SDR_TIMEOUT;
        if (retune_at_ >= 0 && position_ >= retune_at_) retune();
        if (number("overflow_every") > 0 && position_ - last_overflow_ > number("overflow_every")) {
            take(TRANSFER);
            last_overflow_ = position_;
            wedged_ = number("wedge") > 0;
            return SOAPY_SDR_OVERFLOW;
        }
        const long count = take(std::min(static_cast<long>(most), 16384L));
        std::transform(bytes_.begin(), bytes_.begin() + 2 * count, static_cast<float *>(buffers[0]),
                       [](unsigned char byte) { return (static_cast<float>(byte) - 127.4F) / 128; });
        position_ += count;
        return count > 0 ? static_cast<int>(count) : SOAPY_SDR_STREAM_ERROR;
    }

private:
    std::string option(const std::string &key) const { return arguments_.count(key) ? arguments_.at(key) : ""; }
    long number(const std::string &key) const { return option(key).empty() ? 0 : std::stol(option(key)); }

    void fail_if_asked(const std::string &step) const {
        if (option("throw") == step) throw std::runtime_error("mock: the cable fell out at " + step);
    }

    void command(unsigned char code, double value) const {
        const uint32_t word = htonl(static_cast<uint32_t>(value));
        send(socket_, &code, 1, MSG_NOSIGNAL | MSG_MORE);
        send(socket_, &word, sizeof word, MSG_NOSIGNAL);
    }

    void retune() {
        command(1, hz_);
        retune_at_ = -1;
    }

    bool ready(int millis) const {
        pollfd wanted{socket_, POLLIN, 0};
        return poll(&wanted, 1, millis) > 0;
    }

    long take(long samples) { return recv(socket_, bytes_.data(), static_cast<size_t>(2 * samples), MSG_WAITALL) / 2; }

    Kwargs arguments_;
    bool hackrf_;
    bool wedged_ = false;
    int socket_ = -1;
    double hz_ = 0;
    double rate_ = 2.048e6;
    long position_ = 0;
    long last_overflow_ = 0;
    long retune_at_ = -1;
    std::vector<unsigned char> bytes_ = std::vector<unsigned char>(2 * TRANSFER);
};

SoapySDR::KwargsList find(const Kwargs &arguments) {
    SoapySDR::KwargsList found;
    for (const std::string serial : {"00000001", "00000002"}) {
        if (!arguments.count("serial") || arguments.at("serial") == serial) {
            found.push_back({{"serial", serial}, {"label", "Mock " + serial}});
        }
    }
    return found;
}

SoapySDR::Device *make(const Kwargs &arguments) { return new Mock(arguments); }

const SoapySDR::Registry registry("mock", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
