using System.Text;
using CsCheck;

namespace PreBoot.Qemu.Tests;

public class GdbClientTests
{
    /// <summary>A stub's side of attaching, one breakpoint, and one read of the revision at it.</summary>
    private static readonly string[] Session =
    [
        "l<target><architecture>i386:x86-64</architecture></target>", "OK", "T05thread:02;", "OK",
        new string('0', 32) + "8b" + new string('0', 600), "0f32" + new string('9', 26), "OK", "OK", "OK", "W00",
    ];

    [Test]
    public void Requests_are_framed_as_the_protocol_says()
    {
        using var sent = new MemoryStream();
        GdbClient client = Client("+$OK#9a+$OK#9a", sent);

        client.WriteRegister(1, GdbRegister.Rip, 0x1234);

        Assert.That(Encoding.ASCII.GetString(sent.ToArray()), Is.EqualTo("+$Hg2#e1+$P10=3412000000000000#f8"));
    }

    [Test]
    public void Memory_is_read_in_pieces_and_an_unmapped_piece_fails_the_read()
    {
        byte[] bytes = new byte[2049];
        GdbClient client = Client(Frame("OK", new string('1', 4096), "fe", "E14"));

        Assert.That(client.TryReadMemory(0, 0x1000, bytes));
        Assert.That(bytes[^2..], Is.EqualTo(new byte[] { 0x11, 0xfe }));
        Assert.That(client.TryReadMemory(0, 0x1000, bytes), Is.False);
    }

    [TestCase("+$T05thread:01;#00", "wrong checksum")]
    [TestCase("-", "other than a packet")]
    [TestCase("SeaBIOS (version", "other than a packet")]
    public void A_broken_frame_is_named(string reply, string message) =>
        Assert.That(() => Client(reply).Continue(), Throws.TypeOf<GdbProtocolException>().With.Message.Contain(message));

    [TestCase("")]
    [TestCase("S05")]
    [TestCase("T05thread:00;")]
    [TestCase("T05thread:05;")]
    [TestCase("T05thread:ffffffff;")]
    public void A_stop_must_name_one_of_the_processors(string reply) =>
        Assert.That(() => Client(Frame(reply)).Continue(), Throws.TypeOf<GdbProtocolException>());

    [Test]
    public void An_endless_packet_is_cut_short() =>
        Assert.That(() => Client("$" + new string('0', 1 << 17)).Continue(), Throws.TypeOf<GdbProtocolException>());

    [Test]
    public void The_bridge_answers_a_sound_session() =>
        Assert.That(Serve(Frame(Session)).Select(access => (access.Processor, access.Access.Value)),
            Is.EqualTo(new[] { (1, 0xc2ul << 32) }));

    [Test]
    public void The_time_that_the_bridge_holds_the_guest_is_not_the_guests()
    {
        var bridge = new MsrBridge(Client(Frame(Session[0], "T02thread:01;", "W00")), Boot.Intel());
        List<TimeSpan> readings = [];

        bridge.Serve(() => { }, isOver: () =>
        {
            readings.Add(bridge.GuestTime);
            Thread.Sleep(20);
            readings.Add(bridge.GuestTime);
            return false;
        });

        Assert.That(readings[1], Is.EqualTo(readings[0]).And.GreaterThan(TimeSpan.Zero));
    }

    [TestCase("T05thread:02;", true, null)]
    [TestCase("T02thread:02;", false, null)]
    [TestCase("T05thread:02;rwatch:fee00020;", true, 0xfee00020ul)]
    public void A_stop_tells_its_cause(string reply, bool isTrap, ulong? watched) =>
        Assert.That(Client(Frame(reply)).Continue(), Is.EqualTo(new Stop(1, isTrap, watched)));

    [Test]
    public void A_damaged_session_ends_or_is_refused()
    {
        Gen<(int Packet, int Offset, string Text)> change =
            Gen.Select(Gen.Int[0, Session.Length - 1], Gen.Int[0, 300], Gen.String[Gen.Char["0123789bfETW:;$#"], 0, 4]);
        Gen.Select(change.Array[1, 4], Gen.Int[0, 3]).Holds(
            sample =>
            {
                string[] packets = [.. Session];
                foreach ((int packet, int offset, string text) in sample.Item1)
                {
                    string old = packets[packet];
                    int start = offset % (old.Length + 1);
                    packets[packet] = old[..start] + text + old[Math.Min(start + sample.Item2, old.Length)..];
                }

                try
                {
                    return Serve(Frame(packets)).Count <= 1;
                }
                catch (GdbProtocolException)
                {
                    return true;
                }
            },
            cases: 3000);
    }

    private static IReadOnlyCollection<GuestAccess> Serve(string replies)
    {
        var bridge = new MsrBridge(Client(replies), Boot.Intel());
        var sites = new MsrSites(new HashSet<ulong> { 0 }, new HashSet<ulong>(), MayLoad: true);
        bridge.Serve(() => bridge.Code.Add(new("guest", GuestStage.Kernel, AddressRange.Everything, sites)), isOver: () => false);
        return bridge.Accesses;
    }

    private static string Frame(params string[] packets) =>
        string.Concat(packets.Select(packet => $"+${packet}#{packet.Sum(character => character) % 256:x2}"));

    private static GdbClient Client(string replies, Stream? sent = null) =>
        new(new GdbChannel(new MemoryStream(Encoding.ASCII.GetBytes(replies)), sent ?? Stream.Null), threadIds: [1, 2, 3, 4]);
}
