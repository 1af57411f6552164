using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Hardware;

public sealed partial class Processor
{
    /// <summary>RDMSR.</summary>
    /// <exception cref="GeneralProtectionException">There is no such MSR.</exception>
    public async ValueTask<ulong> ReadMsrAsync(Msr msr)
    {
        await Execute(Timing.Access);
        return ReadMsr(msr);
    }

    /// <summary>WRMSR. Writing the vendor's load MSR is the only thing that changes a revision.</summary>
    /// <exception cref="GeneralProtectionException">
    /// There is no such MSR, it does not take the value, or AMD refuses the patch.
    /// </exception>
    public async ValueTask WriteMsrAsync(Msr msr, ulong value)
    {
        await Execute(Timing.Access);
        if (msr != Msr.LoadTriggerOf(Identity.Vendor))
        {
            WriteMsr(msr, value);
            return;
        }

        PendingLoad load = Machine.Updates.Begin(this, value, guestMemory: null);
        await Execute(load.Duration);
        LoadAttempt attempt = Machine.Updates.Finish(this, load);
        Machine.Scheduler.DeliverPendingInterrupt(this);
        if (attempt.RaisedFault)
        {
            Fault(msr, $"loading {attempt.Patch}");
        }
    }

    /// <summary>CPUID.</summary>
    public async ValueTask<CpuidResult> CpuidAsync(uint leaf, uint subleaf = 0)
    {
        await Execute(Timing.Access);
        return Cpuid(leaf, subleaf);
    }

    /// <summary>Reads the revision in the vendor's documented way.</summary>
    public async ValueTask<uint> ReadRevisionAsync()
    {
        if (Identity.Vendor == Vendor.Intel)
        {
            await WriteMsrAsync(Msr.BiosSignId, 0);
            await CpuidAsync(1);
        }

        return (uint)(await ReadMsrAsync(Msr.BiosSignId) >> Identity.Vendor.RevisionShift);
    }

    /// <summary>Reads the signature and, on Intel, the platform id.</summary>
    public async ValueTask<CpuIdentity> ReadIdentityAsync()
    {
        var signature = new CpuSignature((await CpuidAsync(1)).Eax);
        int? platformId = Identity.Vendor.HasPlatformIds ? PlatformIdField.Decode(await ReadMsrAsync(Msr.PlatformId)) : null;
        return new CpuIdentity(Identity.Vendor, signature, platformId ?? 0);
    }

    /// <summary>
    /// Writes the load MSR for a patch that begins at an address. Intel's takes the address of the data, AMD's of the header.
    /// </summary>
    /// <exception cref="GeneralProtectionException">AMD refuses the patch. Intel refuses in silence.</exception>
    public ValueTask LoadPatchAsync(ulong patchAddress) =>
        WriteMsrAsync(Msr.LoadTriggerOf(Identity.Vendor), patchAddress + Identity.Vendor.TriggerOffset);

    /// <summary>Reads memory or flash. The result is a snapshot.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> ReadMemoryAsync(ulong address, int length)
    {
        await Execute(Timing.Transfer(length));
        return Machine.Bus.Read(this, address, length);
    }

    /// <summary>Writes memory.</summary>
    public async ValueTask WriteMemoryAsync(ulong address, ReadOnlyMemory<byte> bytes)
    {
        await Execute(Timing.Transfer(bytes.Length));
        Machine.Bus.Write(this, address, bytes.Span);
    }

    /// <summary>Reads a dword of memory or a device register.</summary>
    public async ValueTask<uint> ReadUInt32Async(ulong address)
    {
        await Execute(Timing.Access);
        return IsDeclaredDword(address)
            ? (uint)Machine.Board.ReadMmio(this, address, sizeof(uint)).Value
            : Machine.Bus.ReadDword(this, address);
    }

    /// <summary>Writes a dword of memory or a device register.</summary>
    public async ValueTask WriteUInt32Async(ulong address, uint value)
    {
        await Execute(Timing.Access);
        if (IsDeclaredDword(address))
        {
            Machine.Board.WriteMmio(this, address, sizeof(uint), value);
            return;
        }

        Machine.Bus.WriteDword(this, address, value);
    }

    /// <summary>LOCK CMPXCHG: stores a value if the dword holds the expected one, and returns what it held.</summary>
    public async ValueTask<uint> CompareExchangeAsync(ulong address, uint expected, uint value)
    {
        await Execute(Timing.Access);
        uint found = BinaryPrimitives.ReadUInt32LittleEndian(Machine.Bus.Read(this, address, sizeof(uint)).Span);
        if (found == expected)
        {
            Machine.Bus.WriteDword(this, address, value);
        }

        return found;
    }

    /// <summary>
    /// PAUSE, for the body of a spin loop. After 1,000 pauses each is longer than the last, so waiting is cheap.
    /// </summary>
    public async ValueTask PauseAsync() => await Machine.Scheduler.Pause(this);

    /// <summary>Lets virtual time pass.</summary>
    public async ValueTask DelayAsync(TimeSpan duration) => await Machine.Scheduler.Delay(this, duration);

    /// <summary>Waits for a signal, and returns false if the timeout comes first. Null or an infinite one never comes.</summary>
    public async ValueTask<bool> WaitAsync(Signal signal, TimeSpan? timeout = null)
    {
        Suspension wait = Machine.Scheduler.Wait(this, signal, timeout);
        await wait;
        return !wait.Task.TimedOut;
    }

    /// <summary>The scheduling point of an instruction that takes some time.</summary>
    internal Suspension Execute(TimeSpan cost) => Machine.Scheduler.Step(this, cost);

    private bool IsDeclaredDword(ulong address) =>
        Machine.DeclaredRegisters.Find(AddressSpace.Mmio, address, sizeof(uint)) is not null;
}
