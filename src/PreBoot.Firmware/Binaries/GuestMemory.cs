using System.Text;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// Memory as the PEI core uses it for a binary. A pointer that the binary gave is checked before it is followed.
/// </summary>
internal sealed class GuestMemory(Machine machine, int bitness)
{
    public const int GuidSize = 16;

    /// <summary>
    /// How many accesses services may make for binaries in one pass. The interpreter counts only the calls.
    /// </summary>
    public const long MaxWork = 20_000_000;

    private const int MaxText = 1024, BytesPerAccess = 64;

    private long work;

    public int WordSize { get; } = bitness / 8;

    /// <summary>The service at work, which a finding about a pointer names.</summary>
    public string Service { get; set; } = "the PEI core";

    private ulong ErrorBit => 1ul << (bitness - 1);

    public ulong Encode(EfiStatus status) => status == EfiStatus.Success ? 0 : ErrorBit | (uint)status;

    /// <summary>As for EFI_ERROR, a warning is a success.</summary>
    public EfiStatus Decode(ulong status) =>
        (status & ErrorBit) == 0 ? EfiStatus.Success : (EfiStatus)Math.Max(1, (int)(status & int.MaxValue));

    public ulong Read(ulong address, int size)
    {
        Check(address, (ulong)size, isWrite: false);
        return machine.Memory.ReadValue(address, size);
    }

    public ReadOnlyMemory<byte> ReadBytes(ulong address, int length)
    {
        Check(address, (ulong)length, isWrite: false);
        return machine.Memory.Read(address, length);
    }

    /// <summary>A member of a structure that is made of pointers and <c>UINTN</c>s.</summary>
    public ulong Word(ulong address, int index = 0) => Read(address + (ulong)(index * WordSize), WordSize);

    public Guid ReadGuid(ulong address) => new(ReadBytes(address, GuidSize).Span);

    /// <summary>A string of 1- or 2-byte characters, cut short if it has no end.</summary>
    public string ReadText(ulong address, int characterSize = 1)
    {
        var text = new StringBuilder();
        while (text.Length < MaxText && Read(address + (ulong)(text.Length * characterSize), characterSize) is > 0 and var next)
        {
            text.Append((char)next);
        }

        return text.ToString();
    }

    public void Write(ulong address, int size, ulong value)
    {
        Check(address, (ulong)size, isWrite: true);
        machine.Memory.WriteValue(address, size, value);
    }

    public void Write(ulong address, ReadOnlySpan<byte> bytes)
    {
        Check(address, (ulong)bytes.Length, isWrite: true);
        machine.Memory.Write(address, bytes);
    }

    public void Write(ulong address, Guid id) => Write(address, id.ToByteArray());

    public void SetWord(ulong address, ulong value) => Write(address, WordSize, value);

    public void SetWords(ulong address, params ReadOnlySpan<ulong> values)
    {
        for (int index = 0; index < values.Length; index++)
        {
            SetWord(address + (ulong)(index * WordSize), values[index]);
        }
    }

    public void SetOptionalWord(ulong address, ulong value)
    {
        if (address != 0)
        {
            SetWord(address, value);
        }
    }

    /// <summary>Stops the caller unless the range is in one allocation or, for a read, in flash.</summary>
    public void Check(ulong address, ulong length, bool isWrite)
    {
        bool isFlash = address >= machine.Memory.Flash.Start && address < FlashRom.End;
        ulong end = isFlash ? FlashRom.End : machine.Memory.RegionAt(address)?.End ?? address;
        if (length > end - address || (isFlash && isWrite))
        {
            throw Crash(BinaryFindings.BadPointer(Service, address, length, isWrite, isFlash));
        }

        Charge(1 + (long)(length / BytesPerAccess));
        machine.Bus.NoteAccess(machine.Scheduler.Current?.Processor ?? machine.Bsp, address, (int)length, isWrite);
    }

    /// <summary>Counts work against the limit, so that a loop around a costly service ends soon.</summary>
    public void Charge(long accesses)
    {
        if ((work += accesses) > MaxWork)
        {
            work = 0;
            throw Crash(BinaryFindings.ServicesWithoutEnd(Service));
        }
    }

    /// <summary>Ends the code that is running with a finding, which gains its place and call stack.</summary>
    public CrashException Crash(Finding finding) => new(machine.Scheduler.Locate(finding));
}
