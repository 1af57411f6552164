using PreBoot.Hardware;
using PreBoot.Microcode;
using static PreBoot.Hardware.MailboxProtocol;

namespace PreBoot.Kernels;

/// <summary>
/// Feeds a patch to a package's staging mailbox, through MSRs and MMIO alone, while the other processors keep running.
/// </summary>
internal sealed class StagingDriver(Processor cpu, ulong mailbox, ReadOnlyMemory<byte> image)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(10);

    private int Package => cpu.Location.Package;

    /// <summary>Returns false if the package offers no staging, or if it failed; the failure is then reported.</summary>
    public static async ValueTask<bool> TryStageAsync(Processor cpu, PlacedPatch placed)
    {
        if ((await cpu.ReadMsrAsync(Msr.ArchCapabilities) & BuiltInMsrs.HasMcuEnumeration) == 0
            || (await cpu.ReadMsrAsync(Msr.McuEnumeration) & BuiltInMsrs.StagingOffered) == 0)
        {
            return false;
        }

        ulong mailbox = await cpu.ReadMsrAsync(Msr.StagingMailboxAddress);
        var driver = new StagingDriver(cpu, mailbox, await cpu.ReadMemoryAsync(placed.Address, placed.Patch.Size));
        Finding? failure = await driver.TransferAsync();
        if (failure is not null)
        {
            cpu.Machine.Report(failure);
        }

        return failure is null;
    }

    private async ValueTask<Finding?> TransferAsync()
    {
        await cpu.WriteUInt32Async(mailbox + Control, ControlAbort);
        HashSet<uint> sentOffsets = [];
        bool hasRepeated = false, hasJumped = false;
        long sent = 0;
        for (uint offset = 0; offset != EndOffset;)
        {
            ReadOnlyMemory<byte> chunk = image.Slice((int)offset, Math.Min(MaxChunk, image.Length - (int)offset));
            if ((sent += chunk.Length) > 2L * image.Length)
            {
                return StagingFindings.TooMuchSent(Package, image.Length);
            }

            hasJumped |= !sentOffsets.Contains(offset) && offset != sentOffsets.Count * MaxChunk;
            hasRepeated |= !sentOffsets.Add(offset);
            await SendAsync(chunk);
            (offset, Finding? failure) = await ReceiveAsync();
            if (failure is not null)
            {
                return failure;
            }
        }

        Remark(hasRepeated, StagingFindings.Repeated(Package));
        Remark(hasJumped, StagingFindings.OutOfOrder(Package));
        return null;
    }

    private async ValueTask SendAsync(ReadOnlyMemory<byte> chunk)
    {
        foreach (uint dword in (uint[])[HeaderTag, (uint)(RequestHeaderDwords + (chunk.Length / 4)), LoadCommand, 0])
        {
            await cpu.WriteUInt32Async(mailbox + WriteData, dword);
        }

        for (int offset = 0; offset < chunk.Length; offset += 4)
        {
            await cpu.WriteUInt32Async(mailbox + WriteData, Dwords.Read(chunk.Span, offset));
        }

        await cpu.WriteUInt32Async(mailbox + Control, ControlGo);
    }

    private async ValueTask<(uint NextOffset, Finding? Failure)> ReceiveAsync()
    {
        uint status = 0;
        const uint Answered = StatusReady | StatusError;
        for (TimeSpan waited = default; waited < AnswerTimeout && (status & Answered) == 0; waited += PollInterval)
        {
            await cpu.DelayAsync(PollInterval);
            status = await cpu.ReadUInt32Async(mailbox + Status);
        }

        if (status != StatusReady)
        {
            bool hasFailed = (status & StatusError) != 0;
            return (0, hasFailed ? StagingFindings.ErrorBit(Package) : StagingFindings.NoAnswer(Package, AnswerTimeout));
        }

        uint tag = await ReadAsync(), size = await ReadAsync(), next = await ReadAsync(), result = await ReadAsync();
        if (tag != HeaderTag || size != ResponseDwords)
        {
            return (next, StagingFindings.BadHeader(Package, ((ulong)size << 32) | tag));
        }

        if (next != EndOffset && (next >= image.Length || next % 4 != 0))
        {
            return (next, StagingFindings.BadOffset(Package, next, image.Length));
        }

        return (next, (result & ResponseError) != 0 ? StagingFindings.ErrorBit(Package) : null);
    }

    // The register shows the same dword until it is written.
    private async ValueTask<uint> ReadAsync()
    {
        uint dword = await cpu.ReadUInt32Async(mailbox + ReadData);
        await cpu.WriteUInt32Async(mailbox + ReadData, 0);
        return dword;
    }

    private void Remark(bool happened, Finding note)
    {
        if (happened)
        {
            cpu.Machine.Report(note);
        }
    }
}
