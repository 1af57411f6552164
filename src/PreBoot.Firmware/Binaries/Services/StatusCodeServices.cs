using System.Text;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>Turns status codes (PI volume 3, chapter 6) and calls of EDK II's debug PPI into lines of debug output.</summary>
internal static class StatusCodeServices
{
    public const string Owner = "PEI core";

    private const uint TypeMask = 0xFF, ProgressCode = 1, ErrorCode = 2;
    private const uint SeverityMask = 0xFF00_0000, Unrecovered = 0x9000_0000, OperationMask = 0xFFFF, IllegalSoftwareState = 7;

    // EFI_STATUS_CODE_DATA is two 16-bit sizes and a GUID.
    private const int DataTypeOffset = 4, DataHeaderSize = 20;

    // EFI_DEBUG_INFO is the error level. Room for twelve arguments follows it, and then the format.
    private const int ArgumentsOffset = DataHeaderSize + 4, FormatOffset = ArgumentsOffset + (12 * sizeof(ulong));

    // EDK II sends a whole EFI_DEBUG_ASSERT_DATA, with a second header of its own, and two strings behind it.
    private const int LineOffset = 2 * DataHeaderSize, AssertSize32 = 32, AssertSize64 = 40;

    private static readonly Guid DebugData = new("9a4e9246-d553-11d5-87e2-00062945c3b9");

    private static readonly Service[] StatusCodePpi = [Service.OnBsp("ReportStatusCode", Show)];

    private static readonly Service[] DebugPpi =
    [
        Service.OnBsp("DebugBPrint", (host, call) => Print(host, DebugFormat.Expand(host.Guest, call[1], call[2]))),
        Service.OnBsp("DebugAssert", (host, call) => Assert(host, host.Guest.ReadText(call[0]), call[1], call[2])),
    ];

    public static void InstallStandIns(BinaryHost host)
    {
        Install(Ppis.StatusCode, StatusCodePpi);
        Install(Ppis.Debug, DebugPpi);

        void Install(PpiId id, Service[] members)
        {
            if (!host.Set.Produces(id))
            {
                ulong descriptor = host.Bridge.WriteDescriptor(id, host.Bridge.WriteTable(members));
                host.Pei.Database.Add(new InstalledPpi(id, Owner) { Descriptor = descriptor });
            }
        }
    }

    /// <summary>
    /// The service of the table. It hands a code to a binary's router, if there is one, whose handlers print it.
    /// </summary>
    public static async ValueTask<EfiStatus> ReportAsync(BinaryHost host, GuestCall call)
    {
        if (host.Pei.Database.Find(Ppis.StatusCode.Id, 0) is not { IsBinary: true } router || IsAssertion(call))
        {
            return Show(host, call);
        }

        ulong status = await new BinaryPpi(host, router).CallAsync(0, call[0], call[1], call[2], call[3], call[4], call[5]);
        return host.Guest.Decode(status);
    }

    private static bool IsAssertion(GuestCall call) =>
        (call[1] & (SeverityMask | TypeMask)) == (Unrecovered | ErrorCode)
        && (call[2] & OperationMask) == IllegalSoftwareState && call[5] != 0;

    private static EfiStatus Show(BinaryHost host, GuestCall call)
    {
        GuestMemory guest = host.Guest;
        (uint type, uint value, uint instance, ulong data) = ((uint)call[1], (uint)call[2], (uint)call[3], call[5]);
        if (IsAssertion(call))
        {
            ulong strings = data + DataHeaderSize + (ulong)(guest.WordSize == sizeof(uint) ? AssertSize32 : AssertSize64);
            string file = guest.ReadText(strings);
            return Assert(host, file, guest.Read(data + LineOffset, sizeof(uint)), strings + (ulong)file.Length + 1);
        }

        if (data != 0 && guest.ReadGuid(data + DataTypeOffset) == DebugData)
        {
            return Print(host, DebugFormat.Expand(guest, data + FormatOffset, data + ArgumentsOffset));
        }

        string kind = (type & TypeMask) switch { ProgressCode => "progress", ErrorCode => "error", _ => "debug" };
        return Print(host, $"{kind} code 0x{value:x8}, type 0x{type:x8}, instance {instance}\n");
    }

    // The line is worded as on a debug port, so that one watcher finds every ASSERT.
    private static EfiStatus Assert(BinaryHost host, string file, ulong line, ulong description)
    {
        string condition = host.Guest.ReadText(description);
        Print(host, $"ASSERT {file}({line}): {condition}\n");
        throw host.Guest.Crash(BinaryFindings.Assertion(host.Caller, file, (int)line, condition, status: null));
    }

    private static EfiStatus Print(BinaryHost host, string text)
    {
        host.Machine.Board.Debug.Write(host.Cpu, Encoding.Latin1.GetBytes(text));
        return EfiStatus.Success;
    }
}
