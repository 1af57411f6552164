using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>A function of ours that binaries can call. It finds its state through the machine, so all boots share it.</summary>
internal sealed class Service
{
    private Service(string name, bool isBspOnly, Func<BinaryHost, GuestCall, ValueTask<EfiStatus>> body)
    {
        Name = name;
        Entry = async call =>
        {
            BinaryHost host = BinaryHost.Of(call.Processor.Machine);
            host.Guest.Service = name;
            if (isBspOnly)
            {
                host.Pei.Enter(name);
            }

            return host.Guest.Encode(await body(host, call));
        };
    }

    public string Name { get; }

    public GuestService Entry { get; }

    /// <summary>A PEI service, which only the BSP may call.</summary>
    public static Service OnBsp(string name, Func<BinaryHost, GuestCall, ValueTask<EfiStatus>> body) => new(name, true, body);

    public static Service OnBsp(string name, Func<BinaryHost, GuestCall, EfiStatus> body) =>
        new(name, true, (host, call) => new(body(host, call)));

    public static Service Anywhere(string name, Func<BinaryHost, GuestCall, ValueTask<EfiStatus>> body) => new(name, false, body);

    /// <summary>One that stops its caller, and says what would provide it.</summary>
    public static Service NotOffered(string name, string remedy) =>
        new(name, false, (host, _) => throw host.Guest.Crash(BinaryFindings.NotOffered(name, remedy)));
}
