// A SoapySDR driver for the tests, with the faults and features that no real module here can be made to show. It
// takes its samples from the tests' rtl_tcp server on loopback.
//
// Arguments: driver=mock, port=N, and any of
//   model=lime              antenna ports, a filter, timestamps, and losses that only those show
//   model=bladerf           a bias tee that always reads as off
//   throw=open|tune|read    overflow_every=SAMPLES    empty_after=SAMPLES
//   wedge=1                 an overflow stops the stream until it is started over
// It also registers drivers named as those that search the network, which only note that they were asked.
// What it is asked to do is appended to mock.log.

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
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
constexpr long BLOCK = 16384;
constexpr long THROW_AFTER = 5500000;

void note(const std::string &line) { std::ofstream("mock.log", std::ios::app) << line << '\n'; }

class Mock : public SoapySDR::Device {
public:
    explicit Mock(const Kwargs &arguments) : arguments_(arguments), lime_(option("model") == "lime") {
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

    std::string getDriverKey() const override { return lime_ ? "FX3" : option("model") == "bladerf" ? "bladeRF" : "RTLSDR"; }
    std::string getHardwareKey() const override { return option("model").empty() ? "R820T" : option("model"); }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX ? 1 : 0; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    bool hasHardwareTime(const std::string &) const override { return lime_; }
    void writeSetting(const std::string &key, const std::string &value) override { note("set " + key + "=" + value); }

    Names listAntennas(int, size_t) const override { return lime_ ? Names{"LNAH", "LNAL", "LNAW"} : Names{"RX"}; }
    void setAntenna(int, size_t, const std::string &name) override { note("antenna " + name); }
    SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {Range(1.5e6, 28e6)}; }
    void setBandwidth(int, size_t, double hz) override { note("filter " + std::to_string(std::lround(hz))); }

    Names listGains(int, size_t) const override { return {"TUNER"}; }
    Range getGainRange(int, size_t, const std::string &) const override { return {0, 49.6}; }
    void setGain(int, size_t, const std::string &, double value) override { command(4, 10 * value); }

    Names listFrequencies(int, size_t) const override { return option("model").empty() ? Names{"RF", "CORR"} : Names{"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return {name == "CORR" ? Range(-1000, 1000) : lime_ ? Range(0, 3800e6) : Range(24e6, 1764e6)};
    }
    double getFrequency(int, size_t, const std::string &name) const override { return name == "RF" ? hz_ : 0; }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        note("tune " + name);
        fail_if_asked("tune");
        if (name == "RF") command(1, hz_ = value);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{225001, 300e3}, {900001, 3.2e6}}; }
    double getSampleRate(int, size_t) const override { return rate_; }
    void setSampleRate(int, size_t, double rate) override {
        rate_ = 8e3 * std::round(rate / 8e3);
        command(2, rate_);
    }

    SoapySDR::Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }
    void closeStream(SoapySDR::Stream *) override { note("close stream"); }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return BLOCK; }
    int deactivateStream(SoapySDR::Stream *, int, long long) override { return 0; }
    int activateStream(SoapySDR::Stream *, int, long long, size_t) override {
        note("activate");
        while (ready(0) && take(BLOCK) > 0) {
        }
        wedged_ = false;
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &, long long &nanos, long micros) override {
        if (position_ > THROW_AFTER) fail_if_asked("read");
        if (number("empty_after") > 0 && position_ > number("empty_after")) return 0;
        if (wedged_) std::this_thread::sleep_for(std::chrono::microseconds(micros));
        if (wedged_ || !ready(static_cast<int>(micros / 1000))) return SOAPY_SDR_TIMEOUT;
        if (number("overflow_every") > 0 && position_ - last_overflow_ > number("overflow_every")) {
            take(TRANSFER);
            last_overflow_ = position_;
            wedged_ = number("wedge") > 0;
            if (!lime_) return SOAPY_SDR_OVERFLOW;
        }
        nanos = SoapySDR::ticksToTimeNs(timestamp_, rate_);
        const long count = take(std::min(static_cast<long>(most), BLOCK));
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

    bool ready(int millis) const {
        pollfd wanted{socket_, POLLIN, 0};
        return poll(&wanted, 1, millis) > 0;
    }

    long take(long samples) {
        const long count = recv(socket_, bytes_.data(), static_cast<size_t>(2 * samples), MSG_WAITALL) / 2;
        timestamp_ += count;
        return count;
    }

    Kwargs arguments_;
    bool lime_;
    bool wedged_ = false;
    int socket_ = -1;
    double hz_ = 0;
    double rate_ = 2.048e6;
    long position_ = 0;
    long last_overflow_ = 0;
    long timestamp_ = 0;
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

// UHD keeps to USB when it is asked for a type that is on USB.
SoapySDR::KwargsList search_network(const Kwargs &arguments) {
    note(arguments.count("type") ? "search for " + arguments.at("type") : "search the network");
    return {};
}

const SoapySDR::Registry pluto("plutosdr", search_network, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry remote("remote", search_network, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry uhd("uhd", search_network, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
