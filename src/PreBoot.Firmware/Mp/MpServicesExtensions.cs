namespace PreBoot.Firmware;

/// <summary>MP services with results in place of out-parameters.</summary>
public static class MpServicesExtensions
{
    /// <summary>Counts all processors, and the enabled ones.</summary>
    public static EfiResult<(int Total, int Enabled)> GetNumberOfProcessors(this IMpServices mp)
    {
        Out<int> total = new(), enabled = new();
        EfiStatus status = mp.GetNumberOfProcessors(total, enabled);
        return status == EfiStatus.Success ? new EfiResult<(int, int)>((total.Value, enabled.Value)) : status;
    }

    /// <summary>Describes a processor.</summary>
    public static EfiResult<ProcessorInfo> GetProcessorInfo(this IMpServices mp, int processor)
    {
        Out<ProcessorInfo> info = new();
        return info.ToResult(mp.GetProcessorInfo(processor, info));
    }

    /// <summary>Gives the caller's number.</summary>
    public static EfiResult<int> WhoAmI(this IMpServices mp)
    {
        Out<int> processor = new();
        return processor.ToResult(mp.WhoAmI(processor));
    }
}
