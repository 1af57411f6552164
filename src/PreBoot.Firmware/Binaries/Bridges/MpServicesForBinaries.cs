using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>
/// One call by a binary of C# MP services. The first PPI takes <c>PeiServices</c> before <c>This</c>; the second does not.
/// </summary>
internal readonly struct MpServicesForBinaries(BinaryHost host, GuestCall call, int self)
{
    private delegate ValueTask<EfiStatus> Member(MpServicesForBinaries call);

    public static Service[] First { get; } = Define(self: 1);

    public static Service[] Second { get; } =
        [.. Define(self: 0), Define("StartupAllCPUs", self: 0, call => call.StartupAllCpusAsync())];

    private IMpServices Mp => host.Bridge.InstanceAt<IMpServices>(call[self]);

    /// <summary>The arguments after <c>This</c>.</summary>
    private ulong this[int index] => call[self + 1 + index];

    private static Service[] Define(int self) =>
    [
        Define("GetNumberOfProcessors", self, call => new(call.GetNumberOfProcessors())),
        Define("GetProcessorInfo", self, call => new(call.GetProcessorInfo())),
        Define("StartupAllAPs", self, call => call.StartupAllApsAsync()),
        Define("StartupThisAP", self, call => call.StartupThisApAsync()),
        Define("SwitchBSP", self, call => call.SwitchBspAsync()),
        Define("EnableDisableAP", self, call => new(call.Mp.EnableDisableAp(call.Number(0), call.Flag(1), call.Health(2)))),
        Define("WhoAmI", self, call => new(call.WhoAmI())),
    ];

    private static Service Define(string name, int self, Member member) =>
        Service.Anywhere(name, (host, call) => member(new MpServicesForBinaries(host, call, self)));

    private bool Flag(int index) => (byte)this[index] != 0;

    private int Number(int index) => (int)Math.Min(this[index], int.MaxValue);

    private TimeSpan Timeout(int index) => TimeSpan.FromMicroseconds((long)Math.Min(this[index], 1ul << 56));

    private ProcessorStatus? Health(int index) =>
        this[index] == 0 ? null : (ProcessorStatus)host.Guest.Read(this[index], sizeof(uint));

    private Out<T>? Pointer<T>(int index) => this[index] == 0 ? null : new Out<T>();

    private void Give(int index, Out<int>? result)
    {
        if (result is { IsSet: true })
        {
            host.Guest.SetWord(this[index], (ulong)result.Value);
        }
    }

    private Procedure? ProcedureOf(int functionIndex, int argumentIndex)
    {
        (BinaryHost caller, ulong function, ulong argument) = (host, this[functionIndex], this[argumentIndex]);
        return function == 0 ? null : async _ => await caller.CallAsync(function, argument);
    }

    private EfiStatus GetNumberOfProcessors()
    {
        Out<int>? total = Pointer<int>(0), enabled = Pointer<int>(1);
        EfiStatus status = Mp.GetNumberOfProcessors(total, enabled);
        Give(0, total);
        Give(1, enabled);
        return status;
    }

    private EfiStatus GetProcessorInfo()
    {
        Out<ProcessorInfo>? info = Pointer<ProcessorInfo>(1);
        EfiStatus status = Mp.GetProcessorInfo((int)(this[0] & int.MaxValue), info);
        if (info is { IsSet: true })
        {
            ProcessorInfoLayout.Write(host.Guest, this[1], info.Value);
        }

        return status;
    }

    private EfiStatus WhoAmI()
    {
        Out<int>? number = Pointer<int>(0);
        EfiStatus status = Mp.WhoAmI(number);
        Give(0, number);
        return status;
    }

    private async ValueTask<EfiStatus> SwitchBspAsync()
    {
        EfiStatus status = await Mp.SwitchBspAsync(Number(0), Flag(1));
        host.NoteStackOn(host.Machine.Bsp);
        return status;
    }

    private ValueTask<EfiStatus> StartupAllApsAsync() => Mp.StartupAllApsAsync(ProcedureOf(0, 3), Flag(1), Timeout(2));

    private ValueTask<EfiStatus> StartupThisApAsync() => Mp.StartupThisApAsync(ProcedureOf(0, 3), Number(1), Timeout(2));

    private ValueTask<EfiStatus> StartupAllCpusAsync() =>
        host.Bridge.InstanceAt<IMpServices2>(call[self]).StartupAllCpusAsync(ProcedureOf(0, 2), Timeout(1));
}
